"""Our chain, which models each variable given the earlier ones and so serves cells and gaps."""
