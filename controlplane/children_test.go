package controlplane_test

import (
	"context"
	"strings"
	"testing"

	"github.com/acre-emulator/acre/controlplane"
	"github.com/acre-emulator/acre/internal/store/resources"
	"github.com/acre-emulator/acre/internal/store/vault"
)

const credentialSetBody = `{"identity":{"type":"SystemAssigned"},"properties":{"loginServer":"docker.io","authCredentials":[{"name":"Credential1",
	"usernameSecretIdentifier":"https://vault.example/secrets/user","passwordSecretIdentifier":"https://vault.example/secrets/password"}]}}`

func TestScopeMapsAndTokens(t *testing.T) {
	const scopeMap, token = premium + "/scopeMaps/scope_1", premium + "/tokens/token-1"
	const actions = `"actions":["repositories/team/*/content/write","repositories/app/content/read","gateway/edge/config/read"]`
	table(t, map[string][]step{
		"life cycle": {
			{"PUT " + scopeMap, properties(actions + `,"type":"SystemDefined"`), 200, properties(actions + `,"type":"UserDefined","creationDate":"2030-01-02T03:04:05+00:00"`)},
			{"PATCH " + scopeMap, properties(`"description":"d"`), 201, properties(actions + `,"description":"d"`)},
			{"PUT " + token, properties(`"scopeMapId":"` + strings.ToLower(scopeMap) + `"`), 201,
				properties(`"scopeMapId":"` + strings.ToLower(scopeMap) + `","status":"enabled","credentials":{"passwords":[]}`)},
			{"DELETE " + scopeMap, "", 409, "ScopeMapInUse"},
			{"PATCH " + token, properties(`"status":"Disabled"`), 201, properties(`"status":"disabled"`)},
			{"DELETE " + token, "", 202, ""},
			{"DELETE " + scopeMap, "", 202, ""},
		},
		"system scope maps": {
			{"GET " + basic + "/scopeMaps", "", 200, `{"value":[{"name":"_repositories_admin"},
				{"name":"_repositories_pull","systemData":null,"properties":{"type":"SystemDefined","actions":["repositories/*/content/read"]}},"*","*","*"]}`},
			{"PATCH " + basic + "/scopeMaps/_repositories_pull", properties(actions), 400, "SystemScopeMapNotModifiable"},
			{"PUT " + basic + "/scopeMaps/_repositories_pull", properties(actions), 400, "SystemScopeMapNotModifiable"},
			{"DELETE " + basic + "/scopeMaps/_repositories_pull", "", 400, "SystemScopeMapNotModifiable"},
		},
		"refusals": {
			{"PUT " + scopeMap, `{}`, 400, "InvalidRequestContent"},
			{"PUT " + scopeMap, properties(`"actions":["repositories/a*/content/read"]`), 400, "InvalidParameter"},
			{"PUT " + scopeMap, properties(`"actions":["repositories/a/content/pull"]`), 400, "InvalidParameter"},
			{"PUT " + token, properties(`"scopeMapId":"scope1"`), 400, "LinkedInvalidPropertyId"},
			{"PUT " + token, properties(`"scopeMapId":"` + scopeMap + `"`), 400, "InvalidParameter"},
			{"PUT " + basic + "/tokens/token1", tokenBody, 400, "InvalidParameter"},
			{"PUT " + premium + "/tokens/token_1", tokenBody, 400, "ResourceNameInvalid"},
			{"PUT " + token, tokenBody, 201, ""},
			{"POST " + basic + "/generateCredentials", `{"tokenId":"` + token + `"}`, 400, "InvalidParameter"},
			{"POST " + premium + "/generateCredentials", `{"tokenId":"` + token + `","expiry":"soon"}`, 400, "InvalidRequestContent"},
		},
	})
}

func TestTokenPasswords(t *testing.T) {
	const token, generate = premium + "/tokens/token1", "POST " + premium + "/generateCredentials"
	f := newFixture(t)
	stored := func() []resources.TokenPassword {
		resource, err := resources.Tokens.Get(f.ctx, f.config.Resources, token)
		if err != nil {
			t.Fatal(err)
		}
		return resource.Properties.Credentials.Passwords
	}
	a := f.run(
		step{"PUT " + token, tokenBody, 201, ""},
		step{generate, `{"tokenId":"` + token + `","name":"password2"}`, 200, `{"username":"token1","passwords":[{"name":"password2","value":"*","expiry":null}]}`},
		step{generate, `{"tokenId":"` + token + `","expiry":"2031-01-01T01:00:00+01:00"}`, 200,
			`{"passwords":[{"name":"password1","value":"*","expiry":"2031-01-01T00:00:00+00:00"},{"name":"password2","value":"*"}]}`},
	)
	f.run(
		step{"PUT " + token, tokenBody, 201, properties(`"credentials":{"passwords":[{"name":"password1","value":null},{"name":"password2","value":null}]}`)},
		step{"PATCH " + token, properties(`"credentials":{"passwords":[{"name":"password2","value":"chosen"}]}`), 201, ""},
	)
	if got := stored(); len(got) != 1 || got[0].Value != f.member(a, "passwords", 1, "value") {
		t.Errorf("keeping password2 alone left %+v", got)
	}
}

func TestSecretsAreInNoGet(t *testing.T) {
	f := newFixture(t)
	f.run(
		step{"PATCH " + premium, properties(`"adminUserEnabled":true`), 200, ""},
		step{"PUT " + premium + "/tokens/token1", tokenBody, 201, ""},
		step{"PUT " + premium + "/webhooks/hook1", webhookBody, 200, ""},
		step{"PATCH " + premium + "/webhooks/hook1", properties(`"customHeaders":{"Authorization":"secret-header"}`), 200, ""},
	)
	generated := f.run(step{"POST " + premium + "/generateCredentials", `{"tokenId":"` + premium + `/tokens/token1"}`, 200, ""})
	viewer := f.as("viewer", reader, sub)
	for _, target := range []string{
		premium, registries, sub + "/resources", premium + "/tokens", premium + "/tokens/token1", premium + "/webhooks", premium + "/webhooks/hook1",
		generated.Header().Get("Azure-AsyncOperation"),
	} {
		if body := viewer.run(step{"GET " + target, "", 200, ""}).Body.String(); strings.Contains(body, "+ACR") || strings.Contains(body, "secret-") {
			t.Errorf("%s shows a secret: %s", target, body)
		}
	}
	viewer.run(
		step{"POST " + premium + "/listCredentials", "", 403, ""},
		step{"POST " + premium + "/webhooks/hook1/getCallbackConfig", "", 403, ""},
		step{"POST " + premium + "/webhooks/hook1/listEvents", "", 403, ""},
	)
}

// pings is a webhook sender that only remembers.
type pings struct{ events []resources.WebhookEvent }

func (p *pings) Ping(_ context.Context, registry *resources.Registry, webhook *resources.Webhook) (string, error) {
	p.events = append(p.events, resources.WebhookEvent{ID: registry.Name, Request: resources.WebhookRequest{
		RequestURI: webhook.Properties.ServiceURI, Content: []byte(`{"action":"ping"}`),
	}})
	return registry.Name, nil
}

func (p *pings) Events(context.Context, *resources.Webhook) ([]resources.WebhookEvent, error) {
	return p.events, nil
}

func TestWebhooks(t *testing.T) {
	const hook = basic + "/webhooks/hook1"
	newFixture(t, func(c *controlplane.Config) { c.Webhooks = new(pings) }).run(
		step{"PUT " + hook, webhookBody, 200, `{"tags":{},"properties":{"status":"enabled","scope":"","actions":["push"],"serviceUri":null,"provisioningState":"Succeeded"}}`},
		step{"POST " + hook + "/getCallbackConfig", "", 200, `{"customHeaders":{}}`},
		step{"PATCH " + hook, properties(`"actions":["Delete"],"scope":"app:*","customHeaders":{"A":"b"}`), 200, properties(`"actions":["delete"],"scope":"app:*"`)},
		step{"POST " + hook + "/getCallbackConfig", "", 200, `{"serviceUri":"http://127.0.0.1:1/secret-path","customHeaders":{"A":"b"}}`},
		step{"POST " + hook + "/listEvents", "", 200, `{"value":[]}`},
		step{"POST " + hook + "/ping", "", 200, `{"id":"basic1"}`},
		step{"POST " + hook + "/listEvents", "", 200, `{"value":[{"eventRequestMessage":{"content":{"action":"ping"},"requestUri":"http://127.0.0.1:1/secret-path"}}]}`},
		step{"PATCH " + hook, properties(`"serviceUri":"ftp://example.com"`), 400, "InvalidParameter"},
		step{"PATCH " + hook, properties(`"actions":[]`), 400, "InvalidParameter"},
		step{"PATCH " + hook, properties(`"actions":["pull"]`), 400, "InvalidRequestContent"},
		step{"PATCH " + hook, properties(`"customHeaders":{"A":"b\r\nC: d"}`), 400, "InvalidParameter"},
		step{"DELETE " + hook, "", 200, ""},
	)
	newFixture(t).run(step{"PUT " + hook, webhookBody, 200, ""}, step{"POST " + hook + "/ping", "", 501, "NotImplemented"})
}

func TestReplications(t *testing.T) {
	const replicas = premium + "/replications"
	newFixture(t).run(
		step{"PUT " + basic + "/replications/eastus", `{"location":"eastus"}`, 400, "SkuNotSupported"},
		step{"PUT " + replicas + "/second", `{"location":"westeurope"}`, 409, "ReplicationLocationInUse"},
		step{"PUT " + replicas + "/westeurope", `{"location":"eastus"}`, 409, "ReplicationNameInUse"},
		step{"PUT " + replicas + "/eastus", `{"location":"eastus","properties":{"zoneRedundancy":"Enabled"}}`, 201,
			properties(`"regionEndpointEnabled":true,"status":{"displayStatus":null,"timestamp":"*"}`)},
		step{"PUT " + replicas + "/second", `{"location":"eastus"}`, 409, "ReplicationLocationInUse"},
		step{"PATCH " + replicas + "/eastus", properties(`"regionEndpointEnabled":false,"zoneRedundancy":"Disabled"`), 201,
			properties(`"regionEndpointEnabled":false,"zoneRedundancy":"Enabled"`)},
		step{"GET " + replicas, "", 200, `{"value":[{"name":"eastus","properties":{"status":{"displayStatus":"Ready"}}},{"name":"westeurope"}]}`},
		step{"PATCH " + premium, properties(`"dataEndpointEnabled":true`), 200,
			properties(`"dataEndpointHostNames":["premium1.eastus.data.azurecr.localhost:8892","premium1.westeurope.data.azurecr.localhost:8892"]`)},
		step{"DELETE " + replicas + "/westeurope", "", 400, "HomeReplicationCannotBeDeleted"},
		step{"DELETE " + premium, "", 202, properties(`"provisioningState":"Deleting"`)},
	)
}

func TestCacheRules(t *testing.T) {
	const rules, login = basic + "/cacheRules/", basic + "/credentialSets/login1"
	rule := func(source, target string) string {
		return properties(`"sourceRepository":"` + source + `","targetRepository":"` + target + `"`)
	}
	withLogin := properties(`"sourceRepository":"docker.io/library/alpine","targetRepository":"alpine","credentialSetResourceId":"` + login + `"`)
	table(t, map[string][]step{
		"with a credential set": {
			{"PUT " + rules + "rule1", rule("docker.io/library/alpine", "alpine"), 400, "EnforceDockerAuthentication"},
			{"PUT " + rules + "rule1", withLogin, 400, "InvalidParameter"},
			{"PUT " + login, strings.Replace(credentialSetBody, "SystemAssigned", "None", 1), 400, "InvalidParameter"},
			{"PUT " + login, strings.Replace(credentialSetBody, "/secrets/", "/", 1), 400, "InvalidParameter"},
			{"PUT " + login, credentialSetBody, 201, `{"identity":{"type":"systemAssigned"},"properties":{"authCredentials":[{"credentialHealth":{"status":"Unhealthy"}}]}}`},
			{"PUT " + rules + "rule1", strings.Replace(withLogin, "docker.io", "ghcr.io", 1), 400, "InvalidParameter"},
			{"PUT " + rules + "rule1", withLogin, 201, withLogin},
			{"PATCH " + rules + "rule1", properties(`"credentialSetResourceId":null,"targetRepository":"other"`), 201, withLogin},
			{"DELETE " + rules + "rule1", "", 202, ""},
			{"DELETE " + login, "", 202, ""},
		},
		"targets": {
			{"PUT " + rules + "rule1", rule("ghcr.io/a", "team/app"), 409, "TargetRepositoryAlreadyPresentInRegistry"},
			{"PUT " + rules + "rule1", rule("ghcr.io/a/*", "team/*"), 409, "TargetRepositoryPrefixMatchesExistingRegistries"},
			{"PUT " + rules + "rule1", rule("ghcr.io/a/*", "mirror"), 400, "InvalidParameter"},
			{"PUT " + rules + "rule1", rule("alpine", "mirror"), 400, "InvalidParameter"},
			{"PUT " + rules + "rule1", rule("127.0.0.1:5000/*", "mirror/*"), 201, ""},
			{"PUT " + rules + "rule2", rule("ghcr.io/a/*", "mirror/a/*"), 409, "CacheRuleOverlap"},
			{"PUT " + rules + "rule2", rule("ghcr.io/a", "mirror/a"), 201, ""},
			{"PUT " + rules + "rule3", rule("ghcr.io/b", "mirror/a"), 409, "CacheRuleOverlap"},
			{"PUT " + rules + "rule3", rule("ghcr.io/b/*", "mirrors/*"), 201, ""},
		},
	})
}

func TestCredentialSetIsHealthyOnceItsSecretsExist(t *testing.T) {
	const login = basic + "/credentialSets/login1"
	f := newFixture(t)
	f.run(step{"PUT " + login, credentialSetBody, 201, ""})
	for _, c := range []struct{ secret, health string }{{"user", "Unhealthy"}, {"password", "Healthy"}} {
		if err := vault.New(f.config.DB).Set(f.ctx, "https://vault.example/secrets/"+c.secret, "value"); err != nil {
			t.Fatal(err)
		}
		f.run(step{"GET " + login, "", 200, properties(`"authCredentials":[{"credentialHealth":{"status":"` + c.health + `"}}]`)})
	}
}

func TestConnectedRegistries(t *testing.T) {
	const top, child = premium + "/connectedRegistries/topmost", premium + "/connectedRegistries/child"
	body := func(mode, parent, token string) string {
		return properties(`"mode":"` + mode + `","parent":{"id":"` + parent + `","syncProperties":{"tokenId":"` + premium + "/tokens/" + token + `","messageTtl":"P2D"}}`)
	}
	newFixture(t).run(
		step{"PUT " + premium + "/tokens/token1", tokenBody, 201, ""},
		step{"PUT " + premium + "/tokens/token2", tokenBody, 201, ""},
		step{"PUT " + top, body("readonly", "", "token1"), 400, "DataEndpointNotEnabled"},
		step{"PATCH " + premium, properties(`"dataEndpointEnabled":true`), 200, ""},
		step{"PUT " + top, body("readonly", "", "token1"), 200, properties(`"mode":"ReadOnly","connectionState":"Offline","activation":{"status":"Inactive"},
			"parent":{"syncProperties":{"gatewayEndpoint":"premium1.westeurope.data.azurecr.localhost:8892"}}`)},
		step{"PATCH " + top, properties(`"syncProperties":{"schedule":"0 9 * * *","syncWindow":"PT4H"}`), 200,
			properties(`"syncProperties":null,"parent":{"syncProperties":{"syncWindow":"PT4H","messageTtl":"P2D"}}`)},
		step{"PATCH " + top, properties(`"syncProperties":{"schedule":"* * * * *"}`), 200, properties(`"parent":{"syncProperties":{"syncWindow":null}}`)},
		step{"PATCH " + top, properties(`"syncProperties":{"schedule":"daily"}`), 400, "InvalidParameter"},
		step{"PUT " + child, body("ReadOnly", top, "token1"), 400, "InvalidParameter"},
		step{"PUT " + child, body("ReadWrite", top, "token2"), 400, "InvalidParameter"},
		step{"PUT " + child, body("ReadOnly", top, "token2"), 200, ""},
		step{"POST " + child + "/deactivate", "", 200, ""},
		step{"PATCH " + premium, properties(`"dataEndpointEnabled":false`), 400, "InvalidParameter"},
		step{"DELETE " + premium + "/tokens/token1", "", 409, "TokenInUse"},
		step{"DELETE " + top, "", 409, "ConnectedRegistryHasChildren"},
		step{"DELETE " + child, "", 200, ""},
		step{"DELETE " + top, "", 200, ""},
	)
}

func TestPrivateLink(t *testing.T) {
	const connection = "/privateEndpointConnections/link1"
	const endpoint = `"privateEndpoint":{"id":"` + rg + `/providers/Microsoft.Network/privateEndpoints/e"}`
	pending := properties(endpoint + `,"privateLinkServiceConnectionState":{"status":"Pending"}`)
	newFixture(t).run(
		step{"PUT " + basic + connection, pending, 400, "SkuNotSupported"},
		step{"PUT " + premium + connection, pending, 201, pending},
		step{"PUT " + premium + connection, properties(`"privateLinkServiceConnectionState":{"status":"approved"}`), 201, ""},
		step{"GET " + premium, "", 200, properties(`"privateEndpointConnections":[` + properties(endpoint+`,"privateLinkServiceConnectionState":{"status":"Approved"}`) + `]`)},
		step{"PATCH " + premium, `{"sku":{"name":"Basic"}}`, 400, "SkuNotSupported"},
		step{"DELETE " + premium + connection, "", 202, ""},
		step{"GET " + premium + "/privateLinkResources", "", 200, `{"value":[{"properties":{"requiredMembers":["registry","registry_data_westeurope"]}}]}`},
		step{"GET " + premium + "/privateLinkResources/registry", "", 200, properties(`"groupId":"registry"`)},
		step{"GET " + premium + "/privateLinkResources/other", "", 404, "ResourceNotFound"},
	)
}
