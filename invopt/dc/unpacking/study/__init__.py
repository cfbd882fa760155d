"""The analyses of `invopt unpack`, after section 6 of Broekmeulen et al. (2016)."""
