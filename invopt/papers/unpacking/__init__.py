"""The cost model of Broekmeulen et al. (2016), for one pair."""
