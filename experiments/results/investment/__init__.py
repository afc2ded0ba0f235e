"""Does the plant pay over its life? The answer comes from a stored result alone.

`cells`: the store in each year -> `income`: what that store earns -> `cash_flows` -> `appraisal`
"""
