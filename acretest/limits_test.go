package acretest_test

import (
	"encoding/base64"
	"encoding/json"
	"fmt"
	"net/http"
	"strings"
	"testing"

	"github.com/Azure/azure-sdk-for-go/sdk/azcore/policy"

	"github.com/acre-emulator/acre/acretest"
	"github.com/acre-emulator/acre/internal/registry/content/contenttest"
)

// numbered repeats a line, with its number in place of #.
func numbered(heading, line string, n int) string {
	var text strings.Builder
	text.WriteString(heading)
	for i := range n {
		text.WriteString(strings.ReplaceAll(line, "#", fmt.Sprint(i)))
	}
	return text.String()
}

func TestLargeRequestsStayWithinTheirMemoryBudget(t *testing.T) {
	emu := acretest.Start(t, demo)
	s := signIn(t, emu)
	graphToken, err := emu.Credential().GetToken(t.Context(), policy.TokenRequestOptions{Scopes: []string{"https://graph.microsoft.com/.default"}})
	check(t, err)
	post := func(url, token string) func(string) answer {
		return func(body string) answer {
			return s.send(http.MethodPost, url, body, func(r *http.Request) { r.Header.Set("Authorization", "Bearer "+token) })
		}
	}
	registry := func(body string) answer { return s.arm(http.MethodPatch, demoPath, body) }
	webhook := func(body string) answer { return s.arm(http.MethodPut, demoPath+"/webhooks/hook1", body) }
	graph, fault := post("https://graph.microsoft.com/v1.0/applications", graphToken.Token), post(emu.ControlURL()+"/acre/v1/faults", "")
	entra := post("https://login.microsoftonline.com/"+emu.TenantID()+"/oauth2/v2.0/token", "")
	const hook = `{"location":"westeurope","properties":{"serviceUri":"http://127.0.0.1:1/","actions":["push"],"customHeaders":{`
	empties, long := strings.Repeat("{},", 300_000)+"{}", strings.Repeat("a", 100_000)
	spaced := strings.Repeat("{},"+strings.Repeat(" ", 56), 19_000) // as dense as is let through
	assertion := base64.RawURLEncoding.EncodeToString([]byte(`{"a":[`+strings.Repeat(`{"":0},`, 25_000)+`0]}`)) + ".e30.AA"
	for _, c := range []struct {
		send   func(string) answer
		body   string
		status int
		want   string
	}{
		{registry, `{"properties":{"networkRuleSet":{"ipRules":[` + empties + `]}}}`, 400, "too many values"},
		{registry, `{"properties":{"networkRuleSet":{"ipRules":[` + spaced + `{}]}}}`, 400, "value is required"},
		{registry, numbered(`{"tags":{`, `"#":"",`, 100_000) + `"a":""}}`, 400, "too many values"},
		{registry, numbered(`{`, `"A#":"`+long[:50]+`",`, 19_000) + `"a":""}`, 200, "demo12"},
		{registry, `{"managedBy":"` + strings.Repeat(long, 10) + `"}`, 400, "at most 131072 bytes"},
		{webhook, numbered(hook, `"h#":"`+strings.Repeat("<", 100_000)+`",`, 10) + `"a":""}}}`, 400, "at most 32768 characters"},
		{webhook, numbered(hook, `"h#":"`+long+`",`, 10) + `"a":""}}}`, 400, "32768 bytes in all"},
		{graph, `{"keyCredentials":[` + empties + `]}`, 400, "too many values"},
		{graph, `{"displayName":"a","keyCredentials":[` + spaced + `{}]}`, 400, "at most 100"},
		{entra, numbered("", "#&", 40_000), 400, "at most 1000 parameters"},
		{entra, "grant_type=refresh_token&client_id=04b07795-8ddb-461a-bbee-02f9e1bf7b46&refresh_token=" + assertion, 400, "AADSTS9002313"},
		{fault, `{"effect":"cut","repository":"` + long + `"}`, 400, "at most 1024 bytes"},
		{post(emu.ControlURL()+"/acre/v1/seed", ""), "groups: [" + empties + "]", 400, "at most 20000 principals"},
	} {
		var got answer
		contenttest.WithinBudget(t, len(c.body), func() { got = c.send(c.body) })
		got.expect(t, c.status, c.want)
	}
	webhook(numbered(hook, `"h#":"",`, 100)+`"a":""}}}`).expect(t, http.StatusBadRequest, "at most 100 headers")
	webhook(numbered(hook, `"h#":"",`, 99)+`"a":""}}}`).expect(t, http.StatusOK, "hook1")
}

func TestARMPagesEndAtFourMebibytes(t *testing.T) {
	t.Parallel()
	s := signIn(t, acretest.Start(t, demo))
	body := numbered(`{"properties":{"actions":[`, `"repositories/`+strings.Repeat("a", 200)+`#/content/read",`, 499) + `"repositories/a/content/read"]}}`
	for i := range 45 {
		s.arm(http.MethodPut, fmt.Sprint(demoPath, "/scopeMaps/large", i), body).expect(t, http.StatusOK, "")
	}
	type page struct {
		Value    []struct{}
		NextLink string
	}
	var first, second page
	check(t, json.Unmarshal([]byte(s.arm(http.MethodGet, demoPath+"/scopeMaps", "").body), &first))
	if first.NextLink == "" {
		t.Fatalf("one page has all %d", len(first.Value))
	}
	rest := s.send(http.MethodGet, first.NextLink, "", func(r *http.Request) { r.Header.Set("Authorization", "Bearer "+s.token) })
	check(t, json.Unmarshal([]byte(rest.body), &second))
	if len(first.Value)+len(second.Value) != 50 || second.NextLink != "" { // five come with the registry
		t.Errorf("pages of %d and %d", len(first.Value), len(second.Value))
	}
}

func TestAThousandFaultsAreTheMost(t *testing.T) {
	t.Parallel()
	emu := acretest.Start(t)
	s := signIn(t, emu)
	add := func() answer {
		return s.send(http.MethodPost, emu.ControlURL()+"/acre/v1/faults", `{"effect":"cut"}`, func(*http.Request) {})
	}
	for range 1000 {
		add().expect(t, http.StatusOK, "")
	}
	add().expect(t, http.StatusBadRequest, "at most 1000 faults")
}
