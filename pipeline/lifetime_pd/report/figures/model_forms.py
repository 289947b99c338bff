def draw(r): return []
