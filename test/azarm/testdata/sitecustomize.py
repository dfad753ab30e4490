"""Lets Debian 12's az 2.45 run its role commands.

That az reads `.config` from clients that the SDK packaged with it calls `._config`, and so crashes
before it sends anything. This adds the old name. It changes no request and no answer.
"""
from azure.mgmt.authorization.v2018_01_01_preview.operations import RoleDefinitionsOperations
from azure.mgmt.authorization.v2020_04_01_preview.operations import RoleAssignmentsOperations

for client in (RoleAssignmentsOperations, RoleDefinitionsOperations):
    client.config = property(lambda self: self._config)
