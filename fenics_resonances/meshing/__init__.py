"""From shapes or a user's mesh to curved cells, shared out among the ranks."""
