"""The innermost loops for any processor. Where their twins in Thumb are used, these take no heap."""
