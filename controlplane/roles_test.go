package controlplane_test

import (
	"strings"
	"testing"
	"time"

	"github.com/acre-emulator/acre/identity"
)

const (
	guid1 = "11111111-1111-1111-1111-111111111111"
	guid2 = "22222222-2222-2222-2222-222222222222"
)

func roleBody(name, scope, permission string) string {
	return properties(`"roleName":"` + name + `","assignableScopes":["` + scope + `"],"permissions":[{` + permission + `}]`)
}

func TestRoleAssignments(t *testing.T) {
	const first, second = basic + assignments + "/" + guid1, basic + assignments + "/" + guid2
	pull := assignmentBody(acrPull, identity.DefaultUserObjectID)
	with := func(body, members string) string {
		return strings.Replace(body, `"principalId"`, members+`,"principalId"`, 1)
	}
	const condition = `"condition":"@Request[Microsoft.ContainerRegistry/registries/repositories:name] StringEqualsIgnoreCase 'app'"`
	table(t, map[string][]step{
		"life cycle": {
			{"PUT " + strings.ToLower(first), with(pull, `"scope":"/"`), 201,
				properties(`"scope":"` + strings.ToLower(basic) + `","principalType":"User","createdBy":null,"description":null`)},
			{"PUT " + first, with(pull, condition), 201, properties(condition + `,"conditionVersion":"2.0"`)},
			{"PUT " + second, pull, 409, "RoleAssignmentExists"},
			{"PUT " + first, assignmentBody(acrPull, identity.DefaultObjectID), 400, "RoleAssignmentUpdateNotPermitted"},
			{"PUT " + rg + assignments + "/" + guid1, pull, 400, "RoleAssignmentUpdateNotPermitted"},
			{"DELETE " + first, "", 200, properties(`"createdBy":"` + identity.DefaultObjectID + `"`)},
			{"DELETE " + first, "", 204, ""},
		},
		"refusals": {
			{"PUT " + basic + assignments + "/name", pull, 400, "InvalidRoleAssignmentId"},
			{"PUT " + first, assignmentBody(guid2, identity.DefaultObjectID), 400, "RoleDefinitionDoesNotExist"},
			{"PUT " + first, assignmentBody("AcrPull", identity.DefaultObjectID), 400, "InvalidRoleDefinitionId"},
			{"PUT " + first, assignmentBody(acrPull, "me"), 400, "InvalidPrincipalId"},
			{"PUT " + first, with(pull, `"principalType":"ServicePrincipal"`), 400, "UnmatchedPrincipalType"},
			{"PUT " + first, with(pull, `"condition":"(("`), 400, "InvalidCreateOrUpdateRoleAssignmentRequest"},
			{"PUT " + first, assignmentBody(acrPull, guid2), 400, "PrincipalNotFound"},
			{"PUT " + first, with(assignmentBody(acrPull, guid2), `"principalType":"Group"`), 201, ""},
		},
		"lists": {
			{"PUT " + first, pull, 201, ""},
			{"GET " + rg + assignments, "", 200, `{"value":[{"properties":{"scope":"/","roleDefinitionId":"` + sub + roles + "/" + owner + `"}},"*",{"name":"` + guid1 + `"}]}`},
			{"GET " + rg + assignments + "?$filter=atScope()", "", 200, `{"value":["*","*"]}`},
			{"GET " + premium + assignments, "", 200, `{"value":["*","*"]}`},
			{"GET " + basic + assignments + "?$filter=atScope() and assignedTo('" + identity.DefaultUserObjectID + "')", "", 200, `{"value":["*",{"name":"` + guid1 + `"}]}`},
			{"DELETE " + basic, "", 200, ""},
			{"GET " + sub + assignments, "", 200, `{"value":["*","*"]}`},
		},
	})
}

func TestActivityLog(t *testing.T) {
	const log = "GET " + sub + "/providers/Microsoft.Insights/eventtypes/management/values?api-version=2015-04-01&$filter="
	between := func(from, until string) string {
		return log + "resourceProvider eq Microsoft.Authorization and eventTimestamp ge 2030-01-02T" + from + " and eventTimestamp le '2030-01-02T" + until + "Z'"
	}
	f := newFixture(t)
	f.run(
		step{"PUT " + basic + assignments + "/" + guid1, assignmentBody(acrPull, identity.DefaultObjectID), 201, ""},
		step{"PUT " + basic + assignments + "/" + guid2, assignmentBody(acrPull, identity.DefaultObjectID), 409, ""},
	)
	f.advance(time.Minute)
	f.run(
		step{"DELETE " + basic + assignments + "/" + guid1, "", 200, ""},
		step{between("03:04:05", "03:05:00"), "", 200, `{"value":[{"status":{"value":"Started"},"httpRequest":{"method":"PUT"},"properties":{"requestbody":"*"}},"*"]}`},
		step{between("03:05:00", "03:06:00"), "", 200, `{"value":["*",{"status":{"value":"Succeeded"},"httpRequest":{"method":"DELETE"},"properties":{"responseBody":"*"}}]}`},
		step{log, "", 501, "NotImplemented"},
	)
	f.advance(91 * 24 * time.Hour)
	f.signIn(f.caller, origin)
	f.run(step{"PUT " + rg + locks + "/l", properties(`"level":"ReadOnly"`), 201, ""}, step{between("00:00:00", "23:59:59"), "", 200, `{"value":[]}`})
}

func TestRoleDefinitions(t *testing.T) {
	const custom = sub + roles + "/" + guid1
	const actions = `"actions":["Microsoft.ContainerRegistry/*/read"]`
	table(t, map[string][]step{
		"built in": {
			{"GET " + basic + roles + "?$filter=roleName eq 'acrpull'", "", 200, `{"value":[{"id":"` + sub + roles + "/" + acrPull + `",
				"properties":{"type":"BuiltInRole","permissions":[{"notActions":[]}]}}]}`},
			{"GET " + roles + "/" + acrPull, "", 200, `{"id":"` + roles + "/" + acrPull + `","properties":{"roleName":"AcrPull"}}`},
			{"GET " + custom, "", 404, "RoleDefinitionDoesNotExist"},
			{"PUT " + sub + roles + "/" + acrPull, roleBody("Mine", sub, actions), 400, "BuiltInRoleUpdateNotPermitted"},
			{"DELETE " + sub + roles + "/" + acrPull, "", 400, "BuiltInRoleUpdateNotPermitted"},
		},
		"custom": {
			{"PUT " + custom, roleBody("Mine", basic, actions), 201, `{"id":"` + custom + `","properties":{"type":"CustomRole"}}`},
			{"GET " + rg + roles + "?$filter=type eq 'CustomRole'", "", 200, `{"value":[]}`},
			{"GET " + rg + roles + "?$filter=atScopeAndBelow() and type eq 'CustomRole'", "", 200, `{"value":[{"name":"` + guid1 + `"}]}`},
			{"PUT " + rg + assignments + "/" + guid2, assignmentBody(guid1, identity.DefaultObjectID), 400, "RoleAssignmentScopeNotAssignableToRoleDefinition"},
			{"PUT " + basic + assignments + "/" + guid2, assignmentBody(guid1, identity.DefaultObjectID), 201, ""},
			{"PUT " + custom, roleBody("Mine", premium, actions), 409, "RoleDefinitionHasAssignments"},
			{"DELETE " + custom, "", 409, "RoleDefinitionHasAssignments"},
			{"DELETE " + basic + assignments + "/" + guid2, "", 200, ""},
			{"DELETE " + custom, "", 200, `{"name":"` + guid1 + `"}`},
			{"DELETE " + custom, "", 204, ""},
		},
		"refusals": {
			{"PUT " + custom, roleBody("READER", sub, actions), 409, "RoleDefinitionWithSameNameExists"},
			{"PUT " + custom, roleBody("Mine", "/", actions), 400, "InvalidAssignableScope"},
			{"PUT " + custom, roleBody("Mine", sub, `"actions":["pull"]`), 400, "InvalidActionOrNotAction"},
			{"PUT " + custom, properties(`"roleName":"Mine"`), 400, "InvalidRequestContent"},
			{"PUT " + sub + roles + "/mine", roleBody("Mine", sub, actions), 400, "InvalidRoleDefinitionId"},
		},
	})
}

func TestAuthorization(t *testing.T) {
	const other, outside = rg + "2", rg + "2/providers/Microsoft.ManagedIdentity/userAssignedIdentities/outside"
	grant := assignmentBody(acrPull, identity.DefaultUserObjectID)
	for name, c := range map[string]struct {
		grants []string
		steps  []step
	}{
		"no role": {nil, []step{
			{"GET /subscriptions", "", 200, `{"value":[]}`},
			{"GET " + sub, "", 403, "AuthorizationFailed"},
			{"GET " + sub + "/resources", "", 403, "AuthorizationFailed"},
			{"GET " + registries + "/nothing", "", 403, "AuthorizationFailed"},
			{"PUT /providers/Microsoft.Subscription/aliases/mine", "{}", 403, "AuthorizationFailed"},
		}},
		"AcrPull sees the subscription but not the registry": {[]string{acrPull, basic}, []step{
			{"GET /subscriptions", "", 200, `{"value":["*"]}`},
			{"GET " + sub + "/resources", "", 200, `{"value":[]}`},
			{"GET " + basic, "", 403, ""},
			{"GET " + basic + "/providers/Microsoft.Authorization/permissions", "", 200, `{"value":[{"actions":["Microsoft.ContainerRegistry/registries/pull/read"]}]}`},
		}},
		"Reader of one registry": {[]string{reader, basic}, []step{
			{"GET " + sub + "/resources", "", 200, `{"value":[{"name":"basic1"}]}`},
			{"GET " + registries, "", 200, `{"value":[{"name":"basic1"}]}`},
			{"GET " + sub + "/resourceGroups", "", 200, `{"value":[]}`},
			{"GET " + other + provider + "/registries", "", 403, ""},
			{"GET " + basic + "/scopeMaps", "", 200, ""},
			{"GET " + premium + "/scopeMaps", "", 403, ""},
			{"PATCH " + basic, "{}", 403, ""},
			{"DELETE " + basic, "", 403, ""},
		}},
		"Contributor of a group": {[]string{contributor, rg}, []step{
			{"GET " + sub + "/resourceGroups", "", 200, `{"value":[{"name":"demo"}]}`},
			{"PUT " + registries + "/fresh1", registryBody("Basic", ""), 201, ""},
			{"DELETE " + other, "", 403, ""},
			{"PUT " + basic + assignments + "/" + guid2, grant, 403, ""},
			{"PUT " + basic + locks + "/l", properties(`"level":"ReadOnly"`), 403, ""},
			{"PATCH " + basic, `{"identity":{"type":"UserAssigned","userAssignedIdentities":{"` + outside + `":{}}}}`, 403, "LinkedAuthorizationFailed"},
			{"POST " + sub + provider + "/register", "", 403, ""},
		}},
		"Owner of a group": {[]string{owner, rg}, []step{
			{"PUT " + basic + assignments + "/" + guid2, grant, 201, ""},
			{"PUT " + sub + assignments + "/" + guid2, grant, 403, ""},
			{"PUT " + rg + roles + "/" + guid2, roleBody("Wide", sub, `"actions":["*"]`), 403, "LinkedAuthorizationFailed"},
			{"PUT " + rg + roles + "/" + guid1, roleBody("Narrowed", rg, `"actions":["*"]`), 403, "LinkedAuthorizationFailed"},
		}},
		"a custom role with notActions": {[]string{guid1, sub}, []step{
			{"PUT " + basic + "/webhooks/hook1", webhookBody, 200, ""},
			{"DELETE " + basic + "/webhooks/hook1", "", 403, ""},
			{"GET " + sub + "/resources", "", 200, `{"value":[{"name":"basic1"},{"name":"basic1/hook1"},{"name":"premium1"}]}`},
		}},
	} {
		t.Run(name, func(t *testing.T) {
			f := newFixture(t)
			f.run(
				step{"PUT " + other, `{"location":"eastus"}`, 201, ""},
				step{"PUT " + outside, `{"location":"eastus"}`, 201, ""},
				step{"PUT " + sub + roles + "/" + guid1, roleBody("Builder", sub, `"actions":["Microsoft.ContainerRegistry/*"],"notActions":["*/delete"]`), 201, ""},
			)
			f.as("caller", c.grants...).run(c.steps...)
		})
	}
}

func TestDenialIsVagueOnTheWireAndExplainedInTheJournal(t *testing.T) {
	puller := newFixture(t).as("puller", acrPull, basic)
	a := puller.run(step{"DELETE " + basic, "", 403, `{"error":{"message":"The client '` + puller.caller.ClientID + `' with object id '` + puller.caller.ObjectID +
		`' does not have authorization to perform action 'Microsoft.ContainerRegistry/registries/delete' over scope '` + basic +
		`' or the scope is invalid. If access was recently granted, please refresh your credentials."}}`})
	if !strings.HasPrefix(a.journal.Reason, "puller has AcrPull on basic1") || !strings.HasPrefix(a.journal.Fix, "az role assignment create") {
		t.Errorf("journal has %+v", a.journal)
	}
	if fix := puller.run(step{"PUT " + registries + "/fresh1", "{}", 403, ""}).journal.Fix; !strings.HasSuffix(fix, "--scope "+rg) {
		t.Errorf("the fix %q is not at a scope that exists", fix)
	}
}
