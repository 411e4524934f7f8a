"""The reader of DeepSec's language."""
