"""How many defects remain, and may we release?"""
