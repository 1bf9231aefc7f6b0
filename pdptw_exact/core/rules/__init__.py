"""The further rules of the model, a file for each. docs/developers/rules.md says how to add one."""
