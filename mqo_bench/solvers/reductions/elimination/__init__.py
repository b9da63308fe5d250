"""Dynamic programming along an elimination order: exact on graphs of small width, and a neighbourhood on others."""
