"""How values were recorded: their grids, heaps, limits and orders, which draws then keep."""
