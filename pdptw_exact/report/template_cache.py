"""The page's templates in the compile cache: compiling them takes longer than drawing a page."""

import sys

import jinja2
from jinja2.bccache import Bucket

from pdptw_exact.cache import CacheFile, is_writable


class TemplateCache(jinja2.BytecodeCache):
    """For an environment whose `settings` are described in a text."""

    def __init__(self, settings: str) -> None:
        self._key = f"{settings} {jinja2.__version__} {sys.implementation.cache_tag}"

    def load_bytecode(self, bucket: Bucket) -> None:
        """Fill a template's bucket, if the cache has its code."""
        if content := self._file(bucket).read():
            bucket.bytecode_from_string(content)

    def dump_bytecode(self, bucket: Bucket) -> None:
        """Save a template's code. Where that can't be, too little is lost to warn of it."""
        if is_writable():
            self._file(bucket).write(bucket.bytecode_to_string())

    def _file(self, bucket: Bucket) -> CacheFile:
        return CacheFile("template", f"{bucket.key} {bucket.checksum} {self._key}")
