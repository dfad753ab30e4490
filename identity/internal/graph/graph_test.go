package graph_test

import (
	"net/http"
	"net/url"
	"strings"
	"testing"
	"time"

	"github.com/acre-emulator/acre/identity"
	"github.com/acre-emulator/acre/identity/internal/fixture"
)

func filtered(collection, filter string) string {
	return collection + "?$filter=" + url.QueryEscape(filter)
}

func TestServicePrincipalLifecycle(t *testing.T) {
	f := fixture.NewTenant(t)
	app := f.Graph(http.MethodPost, "applications", fixture.Object{"displayName": "ci", "keyCredentials": []any{}}).Want(t, http.StatusCreated)
	appPath, clientID := "applications/"+app.Text("id"), app.Text("appId")
	first := f.Graph(http.MethodPost, appPath+"/addPassword", nil).Want(t, http.StatusOK)
	f.SignIn(clientID, first.Text("secretText")).WantAADSTS(t, 7000229)

	sp := f.Graph(http.MethodPost, "servicePrincipals", fixture.Object{"appId": clientID}).Want(t, http.StatusCreated)
	spPath := "servicePrincipals/" + sp.Text("id")
	f.Graph(http.MethodPost, "servicePrincipals", fixture.Object{"appId": clientID}).Want(t, http.StatusConflict)
	f.WantSignedIn(t, f.SignIn(clientID, first.Text("secretText")), sp.Text("id"))

	f.Graph(http.MethodPatch, appPath, fixture.Object{"displayName": "renamed"}).Want(t, http.StatusNoContent)
	found := f.Graph(http.MethodGet, filtered("servicePrincipals", "servicePrincipalNames/any(c:c eq '"+clientID+"')"), nil)
	if list := found.List("value"); len(list) != 1 || list[0].Text("displayName") != "renamed" || strings.Contains(found.Body.String(), first.Text("secretText")) {
		t.Errorf("want one renamed principal, and no secret: %s", found.Body)
	}

	brief := f.Graph(http.MethodPost, spPath+"/addPassword", fixture.Object{"passwordCredential": fixture.Object{"endDateTime": f.Now.Add(time.Minute)}}).Want(t, http.StatusOK)
	f.Graph(http.MethodPost, spPath+"/removePassword", fixture.Object{"keyId": first.Text("keyId")}).Want(t, http.StatusNoContent)
	f.SignIn(clientID, first.Text("secretText")).WantAADSTS(t, 7000215)
	token := f.SignIn(clientID, brief.Text("secretText")).Want(t, http.StatusOK).Text("access_token")
	f.Advance(time.Minute)
	f.SignIn(clientID, brief.Text("secretText")).WantAADSTS(t, 7000222)

	f.Graph(http.MethodDelete, appPath, nil).Want(t, http.StatusNoContent)
	f.Graph(http.MethodGet, appPath, nil).Want(t, http.StatusNotFound)
	f.Graph(http.MethodGet, spPath, nil).Want(t, http.StatusNotFound)
	if _, err := f.AuthenticateARM(f.Ctx(), token, ""); err == nil {
		t.Error("a deleted principal's token still works")
	}
}

func TestCertificatesAreKeptByKeyID(t *testing.T) {
	f := fixture.NewTenant(t)
	app := f.Graph(http.MethodPost, "applications", fixture.Object{"displayName": "ci", "keyCredentials": []fixture.Object{{"key": fixture.NewCertificate()}}}).Want(t, http.StatusCreated)
	path, first := "applications/"+app.Text("id"), app.List("keyCredentials")[0]
	f.Graph(http.MethodPatch, path, fixture.Object{"keyCredentials": []fixture.Object{first, {"key": fixture.NewCertificate()}}}).Want(t, http.StatusNoContent)
	f.Graph(http.MethodPatch, path, fixture.Object{"displayName": "new", "keyCredentials": []fixture.Object{{"key": "AAAA"}}}).Want(t, http.StatusBadRequest)
	got := f.Graph(http.MethodGet, path, nil)
	if keys := got.List("keyCredentials"); len(keys) != 2 || keys[0]["customKeyIdentifier"] != first["customKeyIdentifier"] || got.Text("displayName") != "ci" {
		t.Errorf("application = %s", got.Body)
	}
}

func TestFederatedCredentialLifecycle(t *testing.T) {
	f := fixture.NewTenant(t)
	path := "applications/" + f.Graph(http.MethodPost, "applications", fixture.Object{"displayName": "ci"}).Text("id") + "/federatedIdentityCredentials"
	create := func(name, subject string, audiences ...string) fixture.Reply {
		return f.Graph(http.MethodPost, path, fixture.Object{"name": name, "issuer": "https://issuer.example", "subject": subject, "audiences": audiences})
	}
	id := create("Main", "main", "api://x").Want(t, http.StatusCreated).Text("id")
	create("main", "other", "api://x").Want(t, http.StatusConflict)
	create("other", "main", "api://x").Want(t, http.StatusConflict)
	create("a/b", "other", "api://x").Want(t, http.StatusBadRequest)
	create("other", "", "api://x").Want(t, http.StatusBadRequest)
	create("other", "other").Want(t, http.StatusBadRequest)
	f.Graph(http.MethodPatch, path+"/Main", fixture.Object{"name": "other"}).Want(t, http.StatusBadRequest)
	f.Graph(http.MethodPatch, path+"/Main", fixture.Object{"subject": "release"}).Want(t, http.StatusNoContent)
	if got := f.Graph(http.MethodGet, path+"/"+id, nil); got.Text("subject") != "release" || got.Text("issuer") != "https://issuer.example" {
		t.Errorf("credential = %s", got.Body)
	}
	f.Graph(http.MethodDelete, path+"/"+id, nil).Want(t, http.StatusNoContent)
	if left := f.Graph(http.MethodGet, path, nil).List("value"); len(left) != 0 {
		t.Errorf("left: %v", left)
	}
}

func TestGraphRequests(t *testing.T) {
	f := fixture.NewTenant(t)
	ci := f.NewPrincipal("ci")
	managed := fixture.Must(f.CreateManagedIdentity(t.Context(), fixture.Identities+"pod", "pod"))
	admin, user, other := f.EntraToken(identity.DefaultClientID, fixture.Graph+"/"), f.UserTokens("User.Read").Text("access_token"), f.EntraToken(ci.ClientID, fixture.Graph)
	const defaultSP, denied = "servicePrincipals/" + identity.DefaultObjectID, "Authorization_RequestDenied"
	for _, c := range []struct {
		token, request string
		body           any
		status         int
		want           string
	}{
		{user, "GET me", nil, 200, f.Defaults.UserName},
		{admin, "GET me", nil, 400, "delegated"},
		{admin, "GET users/" + f.Defaults.UserName, nil, 200, identity.DefaultUserObjectID},
		{admin, "GET " + filtered("users", "userPrincipalName eq 'eve@example.com'"), nil, 200, `{"value":[]}`},
		{admin, "GET users/" + ci.ObjectID, nil, 404, "Request_ResourceNotFound"},
		{user, "GET servicePrincipals/" + managed.ObjectID, nil, 200, `"servicePrincipalType":"ManagedIdentity"`},
		{admin, "GET servicePrincipals/" + identity.DefaultUserObjectID, nil, 404, "Request_ResourceNotFound"},
		{admin, "POST directoryObjects/getByIds", fixture.Object{"ids": []string{fixture.UnknownGUID, ci.ObjectID}}, 200, "#microsoft.graph.servicePrincipal"},
		{admin, "POST directoryObjects/getByIds", fixture.Object{"ids": []string{ci.ObjectID}, "types": []string{"user"}}, 200, `{"value":[]}`},

		{"", "GET users", nil, 401, "Access token is empty."},
		{"x", "GET users", nil, 401, "InvalidAuthenticationToken"},
		{f.EntraToken(identity.DefaultClientID, fixture.ARM), "GET users", nil, 401, "Invalid audience."},
		{other, "GET servicePrincipals/" + ci.ObjectID, nil, 200, ci.ClientID},
		{other, "GET " + filtered("servicePrincipals", "appId eq '"+ci.ClientID+"'"), nil, 200, ci.ObjectID},
		{other, "GET " + filtered("servicePrincipals", "startswith(appId,'')"), nil, 403, denied},
		{other, "GET " + defaultSP, nil, 403, denied},
		{other, "POST " + defaultSP + "/addPassword", nil, 403, denied},
		{other, "POST servicePrincipals/" + ci.ObjectID + "/addPassword", nil, 403, denied},
		{other, "POST applications", fixture.Object{"displayName": "x"}, 403, denied},

		{admin, "GET " + defaultSP, nil, 200, `"passwordCredentials":[]`},
		{admin, "DELETE " + defaultSP, nil, 400, "cannot be deleted"},
		{admin, "DELETE servicePrincipals/" + managed.ObjectID, nil, 400, "through its Azure resource"},
		{admin, "POST " + defaultSP + "/removePassword", fixture.Object{"keyId": fixture.UnknownGUID}, 400, "InvalidKeyId"},
		{admin, "POST " + defaultSP + "/addPassword", `{"passwordCredential":{"startDateTime":"9999-01-01T00:00:00Z"}}`, 400, "endDateTime"},
		{admin, "POST " + defaultSP + "/addPassword", `{"passwordCredential":{"endDateTime":"2001-01-01T00:00:00Z"}}`, 400, "endDateTime"},
		{admin, "POST servicePrincipals", fixture.Object{"appId": fixture.UnknownGUID}, 400, "No application"},
		{admin, "GET applications/%00", nil, 400, "Invalid object identifier"},
		{admin, "POST applications", "{", 400, "Unable to read JSON"},
		{admin, "POST applications", "null", 400, "displayName"},
		{admin, "POST applications", fixture.Object{"displayName": "nul\x00"}, 400, "displayName"},
		{admin, "GET " + filtered("applications", "colour eq 'red'"), nil, 400, "Request_UnsupportedQuery"},
		{admin, "GET " + filtered("applications", "id gt 1"), nil, 400, "Request_UnsupportedQuery"},
		{admin, "POST applications", fixture.Object{"displayName": "x", "appRoles": []any{}}, 501, "appRoles"},
		{admin, "GET groups", nil, 501, "GET /groups"},
	} {
		method, path, _ := strings.Cut(c.request, " ")
		if got := f.GraphAs(c.token, method, path, c.body); got.Code != c.status || !strings.Contains(got.Body.String(), c.want) {
			t.Errorf("%s: %d %s, want %d with %q", c.request, got.Code, got.Body, c.status, c.want)
		}
		if c.status == http.StatusForbidden {
			f.WantDenied(t, "ci has no permission in Graph", "")
		}
	}
}
