"""What a person does outside the weekly run: backfill, accept, roll back, prune, analyse."""
