"""The version of the rules.

Raise it with any correction that can change a result, and keep the superseded rule for programmes that have an earlier
`rules_version`. A closed period is verified, exported, explained and replayed under the version that closed it. The
first close under a new version restates every life.
"""

CURRENT = 1
