"""The structural zeros of a link: what cannot occur beyond a threshold on some number."""
