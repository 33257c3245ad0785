"""The version of the rules.

Raise it with any correction that can change a result, and keep the superseded rule for closes whose context has an
earlier `rules_version`: a closed period is always verified under the version that closed it. The first close under a
new version restates every life.
"""

CURRENT = 1
