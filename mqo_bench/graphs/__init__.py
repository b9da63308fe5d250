"""The Graph type, its generators and its file formats."""
