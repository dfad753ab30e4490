package identity_test

import (
	"net/http"
	"net/url"
	"strings"
	"testing"
	"time"

	"github.com/acre-emulator/acre/identity"
)

func filtered(collection, filter string) string {
	return collection + "?$filter=" + url.QueryEscape(filter)
}

func TestServicePrincipalLifecycle(t *testing.T) {
	f := newTenant(t)
	app := f.graph(http.MethodPost, "applications", object{"displayName": "ci", "keyCredentials": []any{}}).want(t, http.StatusCreated)
	appPath, clientID := "applications/"+app.text("id"), app.text("appId")
	first := f.graph(http.MethodPost, appPath+"/addPassword", nil).want(t, http.StatusOK)
	f.signIn(clientID, first.text("secretText")).wantAADSTS(t, 7000229)

	sp := f.graph(http.MethodPost, "servicePrincipals", object{"appId": clientID}).want(t, http.StatusCreated)
	spPath := "servicePrincipals/" + sp.text("id")
	f.graph(http.MethodPost, "servicePrincipals", object{"appId": clientID}).want(t, http.StatusConflict)
	f.wantSignedIn(t, f.signIn(clientID, first.text("secretText")), sp.text("id"))

	f.graph(http.MethodPatch, appPath, object{"displayName": "renamed"}).want(t, http.StatusNoContent)
	found := f.graph(http.MethodGet, filtered("servicePrincipals", "servicePrincipalNames/any(c:c eq '"+clientID+"')"), nil)
	if list := found.list("value"); len(list) != 1 || list[0].text("displayName") != "renamed" || strings.Contains(found.Body.String(), first.text("secretText")) {
		t.Errorf("want one renamed principal, and no secret: %s", found.Body)
	}

	brief := f.graph(http.MethodPost, spPath+"/addPassword", object{"passwordCredential": object{"endDateTime": f.now.Add(time.Minute)}}).want(t, http.StatusOK)
	f.graph(http.MethodPost, spPath+"/removePassword", object{"keyId": first.text("keyId")}).want(t, http.StatusNoContent)
	f.signIn(clientID, first.text("secretText")).wantAADSTS(t, 7000215)
	token := f.signIn(clientID, brief.text("secretText")).want(t, http.StatusOK).text("access_token")
	f.advance(time.Minute)
	f.signIn(clientID, brief.text("secretText")).wantAADSTS(t, 7000222)

	f.graph(http.MethodDelete, appPath, nil).want(t, http.StatusNoContent)
	f.graph(http.MethodGet, appPath, nil).want(t, http.StatusNotFound)
	f.graph(http.MethodGet, spPath, nil).want(t, http.StatusNotFound)
	if _, err := f.AuthenticateARM(f.ctx(), token, ""); err == nil {
		t.Error("a deleted principal's token still works")
	}
}

func TestCertificatesAreKeptByKeyID(t *testing.T) {
	f := newTenant(t)
	app := f.graph(http.MethodPost, "applications", object{"displayName": "ci", "keyCredentials": []object{{"key": newCertificate()}}}).want(t, http.StatusCreated)
	path, first := "applications/"+app.text("id"), app.list("keyCredentials")[0]
	f.graph(http.MethodPatch, path, object{"keyCredentials": []object{first, {"key": newCertificate()}}}).want(t, http.StatusNoContent)
	f.graph(http.MethodPatch, path, object{"displayName": "new", "keyCredentials": []object{{"key": "AAAA"}}}).want(t, http.StatusBadRequest)
	got := f.graph(http.MethodGet, path, nil)
	if keys := got.list("keyCredentials"); len(keys) != 2 || keys[0]["customKeyIdentifier"] != first["customKeyIdentifier"] || got.text("displayName") != "ci" {
		t.Errorf("application = %s", got.Body)
	}
}

func TestFederatedCredentialLifecycle(t *testing.T) {
	f := newTenant(t)
	path := "applications/" + f.graph(http.MethodPost, "applications", object{"displayName": "ci"}).text("id") + "/federatedIdentityCredentials"
	create := func(name, subject string, audiences ...string) reply {
		return f.graph(http.MethodPost, path, object{"name": name, "issuer": "https://issuer.example", "subject": subject, "audiences": audiences})
	}
	id := create("Main", "main", "api://x").want(t, http.StatusCreated).text("id")
	create("main", "other", "api://x").want(t, http.StatusConflict)
	create("other", "main", "api://x").want(t, http.StatusConflict)
	create("a/b", "other", "api://x").want(t, http.StatusBadRequest)
	create("other", "", "api://x").want(t, http.StatusBadRequest)
	create("other", "other").want(t, http.StatusBadRequest)
	f.graph(http.MethodPatch, path+"/Main", object{"name": "other"}).want(t, http.StatusBadRequest)
	f.graph(http.MethodPatch, path+"/Main", object{"subject": "release"}).want(t, http.StatusNoContent)
	if got := f.graph(http.MethodGet, path+"/"+id, nil); got.text("subject") != "release" || got.text("issuer") != "https://issuer.example" {
		t.Errorf("credential = %s", got.Body)
	}
	f.graph(http.MethodDelete, path+"/"+id, nil).want(t, http.StatusNoContent)
	if left := f.graph(http.MethodGet, path, nil).list("value"); len(left) != 0 {
		t.Errorf("left: %v", left)
	}
}

func TestGraphRequests(t *testing.T) {
	f := newTenant(t)
	ci := f.principal("ci")
	managed := must(f.CreateManagedIdentity(t.Context(), identities+"pod", "pod"))
	admin, user, other := f.entraToken(identity.DefaultClientID, graph+"/"), f.userTokens("User.Read").text("access_token"), f.entraToken(ci.ClientID, graph)
	const defaultSP, denied = "servicePrincipals/" + identity.DefaultObjectID, "Authorization_RequestDenied"
	for _, c := range []struct {
		token, request string
		body           any
		status         int
		want           string
	}{
		{user, "GET me", nil, 200, f.defaults.UserName},
		{admin, "GET me", nil, 400, "delegated"},
		{admin, "GET users/" + f.defaults.UserName, nil, 200, identity.DefaultUserObjectID},
		{admin, "GET " + filtered("users", "userPrincipalName eq 'eve@example.com'"), nil, 200, `{"value":[]}`},
		{admin, "GET users/" + ci.ObjectID, nil, 404, "Request_ResourceNotFound"},
		{user, "GET servicePrincipals/" + managed.ObjectID, nil, 200, `"servicePrincipalType":"ManagedIdentity"`},
		{admin, "GET servicePrincipals/" + identity.DefaultUserObjectID, nil, 404, "Request_ResourceNotFound"},
		{admin, "POST directoryObjects/getByIds", object{"ids": []string{unknownGUID, ci.ObjectID}}, 200, "#microsoft.graph.servicePrincipal"},
		{admin, "POST directoryObjects/getByIds", object{"ids": []string{ci.ObjectID}, "types": []string{"user"}}, 200, `{"value":[]}`},

		{"", "GET users", nil, 401, "Access token is empty."},
		{"x", "GET users", nil, 401, "InvalidAuthenticationToken"},
		{f.entraToken(identity.DefaultClientID, arm), "GET users", nil, 401, "Invalid audience."},
		{other, "GET servicePrincipals/" + ci.ObjectID, nil, 200, ci.ClientID},
		{other, "GET " + filtered("servicePrincipals", "appId eq '"+ci.ClientID+"'"), nil, 200, ci.ObjectID},
		{other, "GET " + filtered("servicePrincipals", "startswith(appId,'')"), nil, 403, denied},
		{other, "GET " + defaultSP, nil, 403, denied},
		{other, "POST " + defaultSP + "/addPassword", nil, 403, denied},
		{other, "POST servicePrincipals/" + ci.ObjectID + "/addPassword", nil, 403, denied},
		{other, "POST applications", object{"displayName": "x"}, 403, denied},

		{admin, "GET " + defaultSP, nil, 200, `"passwordCredentials":[]`},
		{admin, "DELETE " + defaultSP, nil, 400, "cannot be deleted"},
		{admin, "DELETE servicePrincipals/" + managed.ObjectID, nil, 400, "through its Azure resource"},
		{admin, "POST " + defaultSP + "/removePassword", object{"keyId": unknownGUID}, 400, "InvalidKeyId"},
		{admin, "POST " + defaultSP + "/addPassword", `{"passwordCredential":{"startDateTime":"9999-01-01T00:00:00Z"}}`, 400, "endDateTime"},
		{admin, "POST " + defaultSP + "/addPassword", `{"passwordCredential":{"endDateTime":"2001-01-01T00:00:00Z"}}`, 400, "endDateTime"},
		{admin, "POST servicePrincipals", object{"appId": unknownGUID}, 400, "No application"},
		{admin, "GET applications/%00", nil, 400, "Invalid object identifier"},
		{admin, "POST applications", "{", 400, "Unable to read JSON"},
		{admin, "POST applications", "null", 400, "displayName"},
		{admin, "POST applications", object{"displayName": "nul\x00"}, 400, "displayName"},
		{admin, "GET " + filtered("applications", "colour eq 'red'"), nil, 400, "Request_UnsupportedQuery"},
		{admin, "GET " + filtered("applications", "id gt 1"), nil, 400, "Request_UnsupportedQuery"},
		{admin, "POST applications", object{"displayName": "x", "appRoles": []any{}}, 501, "appRoles"},
		{admin, "GET groups", nil, 501, "GET /groups"},
	} {
		method, path, _ := strings.Cut(c.request, " ")
		if got := f.graphAs(c.token, method, path, c.body); got.Code != c.status || !strings.Contains(got.Body.String(), c.want) {
			t.Errorf("%s: %d %s, want %d with %q", c.request, got.Code, got.Body, c.status, c.want)
		}
		if c.status == http.StatusForbidden {
			f.wantDenied(t, "ci has no permission in Graph", "")
		}
	}
}
