"""The boosted logits of a link."""
