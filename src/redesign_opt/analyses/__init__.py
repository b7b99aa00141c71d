"""The public analyses, each put together from the layers below."""
