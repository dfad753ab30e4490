package webhooks

import (
	"encoding/json"
	"testing"

	"github.com/acre-emulator/acre/internal/registry/content"
	"github.com/acre-emulator/acre/internal/registry/content/contenttest"
	"github.com/acre-emulator/acre/internal/store/resources"
)

func TestWants(t *testing.T) {
	for _, c := range []struct {
		scope, repository, tag string
		want                   bool
	}{
		{"", "team/app", "1", true},
		{"", "team/app", "", true},
		{"team/app:*", "team/app", "1", true},
		{"team/app:*", "team/app", "", true},
		{"team/app:*", "team/app2", "1", false},
		{"team:*", "team/app", "1", false},
		{"app:v1", "app", "v1", true},
		{"app:v1", "app", "V1", false},
		{"app:v1", "app", "", false},
		{"app", "app", "latest", true},
		{"app", "app", "1", false},
	} {
		hook := resources.WebhookProperties{Status: resources.StatusEnabled, Scope: c.scope, Actions: []string{"push"}}
		event := content.Event{Action: content.Pushed, Repository: c.repository, Tag: c.tag}
		if got := wants(hook, event); got != c.want {
			t.Errorf("scope %q, %s:%s: got %t", c.scope, c.repository, c.tag, got)
		}
		if wants(hook, content.Event{Action: content.Deleted, Repository: c.repository, Tag: c.tag}) {
			t.Errorf("scope %q lets another action through", c.scope)
		}
		if hook.Status = resources.StatusDisabled; wants(hook, event) {
			t.Errorf("scope %q lets an event through a disabled webhook", c.scope)
		}
	}
}

func TestPayload(t *testing.T) {
	for _, c := range []struct {
		action    content.Action
		tag, want string
	}{
		{content.Pushed, "1", `"action":"push","target":{"mediaType":"m","size":7,"digest":"d","length":7,"repository":"app","tag":"1"},` +
			`"request":{"id":"r","host":"h","method":"PUT","useragent":"u"}}`},
		{content.Deleted, "", `"action":"delete","target":{"mediaType":"m","digest":"d","repository":"app"},` +
			`"request":{"id":"r","host":"h","method":"DELETE","useragent":"u"}}`},
		{content.Quarantined, "1", `"action":"quarantine","target":{"size":7,"digest":"d","length":7,"repository":"app","tag":"1"},` +
			`"request":{"id":"r","host":"h","method":"PUT"}}`},
	} {
		p := newPayload(content.Event{
			Action: c.action, Time: contenttest.Start, Repository: "app", Tag: c.tag, MediaType: "m", Digest: "d", Size: 7,
			Request: content.Request{ID: "r", Host: "h", Method: "PATCH", UserAgent: "u"},
		}, "other")
		got, err := json.Marshal(p)
		if want := `{"id":"` + p.ID + `","timestamp":"2100-01-02T03:04:05.6Z",` + c.want; string(got) != want || err != nil {
			t.Errorf("got  %s, %v\nwant %s", got, err, want)
		}
	}
}
