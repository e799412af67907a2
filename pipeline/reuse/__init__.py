"""`--reuse`: finding what an earlier output answered for each instance, in flat memory."""
