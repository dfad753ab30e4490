package access_test

import (
	"encoding/json"
	"fmt"
	"net/http"
	"net/url"
	"strings"
	"testing"

	"github.com/google/uuid"

	"github.com/acre-emulator/acre/identity"
)

// actor is a principal that has signed in.
type actor struct {
	objectID string
	armToken string
	logIn    func(registry string) login
}

func (w *world) byExchange(objectID, armToken string) actor {
	return actor{objectID, armToken, func(registry string) login { return w.loginByExchange(registry, armToken) }}
}

func (w *world) newManagedIdentity() actor {
	created := w.manage(http.MethodPut, group+"/providers/Microsoft.ManagedIdentity/userAssignedIdentities/pod?api-version=2024-11-30", `{"location":"westeurope"}`)
	return w.byExchange(created.field("properties", "principalId"), w.tokenOf(created.field("properties", "clientId"), arm))
}

// newServicePrincipal logs in to registries with its secret.
func (w *world) newServicePrincipal() actor {
	post := func(path, body string) response {
		return w.succeed(w.send(http.MethodPost, graph+"/v1.0/"+path, w.tokenOf(w.ClientID(), graph), body))
	}
	clientID := post("applications", `{"displayName":"ci"}`).field("appId")
	objectID := post("servicePrincipals", fmt.Sprintf(`{"appId":%q}`, clientID)).field("id")
	secret := post("servicePrincipals/"+objectID+"/addPassword", "{}").field("secretText")
	return actor{objectID, w.tokenOf(clientID, arm), func(registry string) login { return w.loginByPassword(registry, clientID, secret) }}
}

// demotedUser signs the user in by device code, and takes away the Owner role that they start with.
func (w *world) demotedUser() actor {
	const login = "https://login.microsoftonline.com/common/oauth2/"
	client := "client_id=" + w.ClientID()
	device := w.succeed(w.send(http.MethodPost, login+"devicecode", "", client+"&resource="+arm))
	w.succeed(w.send(http.MethodPost, login+"deviceauth", "", "code="+device.field("user_code")))
	token := w.succeed(w.send(http.MethodPost, login+"token", "", client+"&grant_type=device_code&code="+device.field("device_code")))

	owned := w.manage(http.MethodGet, subscription+assignments[:len(assignments)-1]+roleVersion+"&$filter="+url.QueryEscape("principalId eq '"+identity.DefaultUserObjectID+"'"), "")
	var list struct{ Value []struct{ ID string } }
	must(0, json.Unmarshal([]byte(owned.body), &list))
	for _, assignment := range list.Value {
		w.manage(http.MethodDelete, assignment.ID+roleVersion, "")
	}
	return w.byExchange(identity.DefaultUserObjectID, token.field("access_token"))
}

// attempt is a request, and the word for it in the tables.
type attempt struct{ word, method, path, body string }

func contentAttempts(repository string) []attempt {
	return []attempt{
		{"pull", http.MethodGet, "/v2/" + repository + "/manifests/1", ""},
		{"tags", http.MethodGet, "/v2/" + repository + "/tags/list", ""},
		{"catalog", http.MethodGet, "/v2/_catalog", ""},
		{"push", http.MethodPut, "/v2/" + repository + "/manifests/spare", manifest},
		{"lock", http.MethodPatch, "/acr/v1/" + repository + "/_tags/1", `{"writeEnabled":true}`},
		{"untag", http.MethodDelete, "/acr/v1/" + repository + "/_tags/spare", ""},
	}
}

// canDo returns the words for what a login may do in a repository. Everything else has to be a 401.
func (l login) canDo(admin login, repository string) string {
	l.t.Helper()
	admin.succeed(admin.do(http.MethodPut, "/v2/"+repository+"/manifests/spare", manifest))
	var words []string
	for _, a := range contentAttempts(repository) {
		if r := l.do(a.method, a.path, a.body); r.ok() {
			words = append(words, a.word)
		} else if r.status != http.StatusUnauthorized {
			l.t.Errorf("%s: %d %s", a.word, r.status, r.body)
		}
	}
	return strings.Join(words, " ")
}

// canManage returns the words for what a token may do to a registry in ARM. Everything else has to be AuthorizationFailed.
func (w *world) canManage(token, registry string) string {
	w.t.Helper()
	id := registries + registry
	var words []string
	if strings.Contains(w.send(http.MethodGet, arm+subscription+"/providers/Microsoft.ContainerRegistry/registries"+registryVersion, token, "").body, id) {
		words = append(words, "list")
	}
	for _, a := range []attempt{
		{"read", http.MethodGet, id + registryVersion, ""},
		{"write", http.MethodPatch, id + registryVersion, `{"tags":{"a":"b"}}`},
		{"secrets", http.MethodPost, id + "/listCredentials" + registryVersion, ""},
		{"revoke", http.MethodDelete, id + assignments + uuid.NewString() + roleVersion, ""},
	} {
		if r := w.send(a.method, arm+a.path, token, a.body); r.ok() {
			words = append(words, a.word)
		} else if r.status != http.StatusForbidden || r.field("error", "code") != "AuthorizationFailed" {
			w.t.Errorf("%s: %d %s", a.word, r.status, r.body)
		}
	}
	return strings.Join(words, " ")
}

// rights are what a role allows: in ARM, in a legacy registry and in an ABAC one.
type rights struct{ arm, legacy, abac string }

const read, everything = "pull tags catalog", "pull tags catalog push lock untag"

var roles = map[string]rights{
	"Owner":                     {"list read write secrets revoke", everything, ""},
	"Contributor":               {"list read write secrets", everything, ""},
	"Reader":                    {"list read", read, ""},
	"User Access Administrator": {"list read revoke", read, ""},
	"Role Based Access Control Administrator":     {"list read revoke", read, ""},
	"Container Registry Cache Rule Administrator": {},

	"AcrPull":             {"", read, ""},
	"AcrPush":             {"", read + " push", ""},
	"AcrDelete":           {"", "untag", ""},
	"AcrImageSigner":      {},
	"AcrQuarantineWriter": {},

	"Container Registry Repository Reader":         {"", "", "pull tags"},
	"Container Registry Repository Writer":         {"", "", "pull tags push lock"},
	"Container Registry Repository Contributor":    {"", "", "pull tags push lock untag"},
	"Container Registry Repository Catalog Lister": {"", "", "catalog"},

	"Container Registry Data Importer and Data Reader":                             {"list read", read, read},
	"Container Registry Contributor and Data Access Configuration Administrator":   {"list read write secrets", "", ""},
	"Container Registry Configuration Reader and Data Access Configuration Reader": {"list read secrets", "", ""},
}

func TestKindByRoleByScopeByAction(t *testing.T) {
	for kind, newActor := range map[string]func(*world) actor{
		"service principal": (*world).newServicePrincipal,
		"managed identity":  (*world).newManagedIdentity,
		"user":              (*world).demotedUser,
	} {
		t.Run(kind, func(t *testing.T) {
			t.Parallel()
			w := newWorld(t)
			w.manage(http.MethodPut, group+"2"+groupVersion, `{"location":"westeurope"}`)
			w.createRegistry("legacy", legacyMode)
			w.createRegistry("modern", abacMode)
			legacyAdmin, modernAdmin, who := w.loginAsAdmin("legacy"), w.loginAsAdmin("modern"), newActor(w)
			legacyAdmin.pushImage("team/app")
			modernAdmin.pushImage("team/app")

			for role, all := range roles {
				for scope, want := range map[string]rights{
					subscription:          all,
					group:                 all,
					registries + "legacy": {arm: all.arm, legacy: all.legacy},
					registries + "modern": {abac: all.abac},
					group + "2":           {},
				} {
					assignment := w.assign(who.objectID, role, scope, "")
					got := rights{
						w.canManage(who.armToken, "legacy"),
						who.logIn("legacy").canDo(legacyAdmin, "team/app"),
						who.logIn("modern").canDo(modernAdmin, "team/app"),
					}
					if got != want {
						t.Errorf("%s at %s:\n got %+q\nwant %+q", role, scope, got, want)
					}
					w.manage(http.MethodDelete, assignment, "")
				}
			}
			w.wantEveryRefusalExplained()
		})
	}
}

// wantEveryRefusalExplained goes through the journal. Only a challenge to a request with no credentials needs no reason.
func (w *world) wantEveryRefusalExplained() {
	for _, r := range must(w.Journal(w.t.Context())) {
		challenge := r.Status == http.StatusUnauthorized && r.Caller == "" && !strings.HasPrefix(r.Path, "/oauth2/")
		refused := (r.Status == http.StatusUnauthorized && !challenge) || r.Status == http.StatusForbidden
		if refused != (r.Reason != "" && r.Fix != "") {
			w.t.Fatalf("journal entry: %+v", r)
		}
	}
}

func TestConditionsNarrowARoleToRepositories(t *testing.T) {
	const repositories = "Microsoft.ContainerRegistry/registries/repositories"
	w := newWorld(t)
	w.createRegistry("modern", abacMode)
	admin, who := w.loginAsAdmin("modern"), w.newManagedIdentity()
	w.assign(who.objectID, "Container Registry Repository Contributor", group,
		"(!(ActionMatches{'"+repositories+"/*'})) OR (@Request["+repositories+":name] StringStartsWithIgnoreCase 'team/')")
	w.assign(who.objectID, "Container Registry Repository Reader", group, "@Request["+repositories+":name] StringEqualsIgnoreCase 'Base'")
	for repository, want := range map[string]string{"team/app": "pull tags push lock untag", "base": "pull tags", "teammate": ""} {
		admin.pushImage(repository)
		if got := who.logIn("modern").canDo(admin, repository); got != want {
			t.Errorf("%s: got %q, want %q", repository, got, want)
		}
	}
}

func TestLoginsOutsideEntra(t *testing.T) {
	w := newWorld(t)
	w.createRegistry("demo12", legacyMode)
	id, admin := registries+"demo12", w.loginAsAdmin("demo12")
	admin.pushImage("app")
	want := func(who string, l login, want string) {
		t.Helper()
		if got := l.canDo(admin, "app"); got != want {
			t.Errorf("%s: got %q, want %q", who, got, want)
		}
	}
	want("admin", admin, everything)

	anonymous := w.loginByPassword("demo12", "", "")
	want("anonymous, at first", anonymous, "")
	w.manage(http.MethodPatch, id+registryVersion, `{"properties":{"anonymousPullEnabled":true}}`)
	want("anonymous", anonymous, read)

	for scopeMap, words := range map[string]string{
		"_repositories_pull":                "pull",
		"_repositories_pull_metadata_read":  read,
		"_repositories_push":                "pull push",
		"_repositories_push_metadata_write": read + " push lock",
		"_repositories_admin":               everything,
	} {
		name := "robot" + strings.ReplaceAll(scopeMap, "_", "-")
		w.manage(http.MethodPut, id+"/tokens/"+name+registryVersion, fmt.Sprintf(`{"properties":{"scopeMapId":%q}}`, id+"/scopeMaps/"+scopeMap))
		var generated struct{ Passwords []struct{ Value string } }
		must(0, json.Unmarshal([]byte(w.manage(http.MethodPost, id+"/generateCredentials"+registryVersion, fmt.Sprintf(`{"tokenId":%q}`, id+"/tokens/"+name)).body), &generated))
		robot := w.loginByPassword("demo12", name, generated.Passwords[1].Value)
		want(scopeMap, robot, words)
		w.manage(http.MethodPatch, id+"/tokens/"+name+registryVersion, `{"properties":{"status":"disabled"}}`)
		want(scopeMap+", disabled", robot, "")
	}
	w.wantEveryRefusalExplained()
}
