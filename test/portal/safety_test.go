package portal_test

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"net/url"
	"strings"
	"testing"

	"github.com/chromedp/chromedp"

	"github.com/acre-emulator/acre/test/internal/rig"
)

func TestMarkupStaysText(t *testing.T) {
	const markup = `"><img class=planted src=x onerror="alert(1)"><script>alert(2)</script>`
	const hostile, shown = markup + "\u202e", markup + `\u{202e}`
	rig.RunBare(t, needs, func(t *testing.T, m *rig.Machine) {
		s, b := openShop(t, m), startBrowser(t, m)
		b.forbidComplaints()
		s.mustPush("shop/api:odd", annotated(s.api, map[string]string{"key" + hostile: "value" + hostile, "wide": strings.Repeat("w", 900)}))
		s.visit(registryURL+"/"+url.PathEscape("path"+hostile), "agent"+hostile)

		for path, says := range map[string][]string{
			"/registries/shop01/repositories/shop/api:odd": {"key" + shown, "value" + shown},
			"/journal?find=" + url.QueryEscape(markup):     {"path" + shown, "agent" + shown},
		} {
			b.open(s.ControlURL + path)
			for _, phrase := range says {
				b.await(phrase)
			}
			if evaluate[bool](b, `document.querySelector(".planted") !== null || document.documentElement.scrollWidth > innerWidth`) {
				t.Errorf("the text has changed the page %s", path)
			}
		}
	})
}

func TestAnotherOriginCannotUseTheControlPort(t *testing.T) {
	rig.Run(t, needs, func(t *testing.T, m *rig.Machine) {
		control, b := m.Instance().ControlURL, startBrowser(t, m)
		// As text/plain, this form's body is JSON that the control would take, and needs no preflight.
		other := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
			fmt.Fprintf(w, `<!doctype html><a href="%s/">portal</a>
				<form method=post enctype=text/plain action="%[1]s/acre/v1/faults">
				<input name='{"effect":"status","status":503,"registry":"' value='"}'><button>send</button></form>`, control)
		}))
		defer other.Close()
		advance := fmt.Sprintf(`fetch("%s/acre/v1/clock/advance", {method: "POST", mode: "no-cors", body: '{"by":"1h"}'}).then(() => true)`, control)
		read := fmt.Sprintf(`fetch("%s/acre/v1/status").then(() => true, () => false)`, control)
		offset := func() string {
			return rig.Decode[struct{ Clock struct{ Offset string } }](t, m.Must("acre", "status", "--json")).Clock.Offset
		}
		before := offset()

		b.open(other.URL)
		if evaluate[bool](b, read) {
			t.Error("the other page has read the status")
		}
		if evaluate[bool](b, advance); offset() != before {
			t.Error("the other page has moved the clock")
		}
		if status := b.load(chromedp.Click(chromedp.CSS("button"))); status != http.StatusForbidden {
			t.Errorf("the other page's form got the status %d", status)
		}
		// A page whose own name has been pointed at loopback would be of the same origin.
		if status := b.open(strings.Replace(control, must(url.Parse(control)).Hostname(), otherName, 1)); status != http.StatusForbidden {
			t.Errorf("under another name the portal has the status %d", status)
		}

		b.open(other.URL)
		b.follow("portal")
		b.mustSay("No registries yet")
		if !evaluate[bool](b, read) || !evaluate[bool](b, advance) || offset() == before {
			t.Error("the same requests fail from the portal itself, so their failure elsewhere proves nothing")
		}

		// /healthz has no content policy, and is of the origin that the guard lets through.
		b.open(control + "/healthz")
		if evaluate[bool](b, `new Promise((resolve) => document.body.append(Object.assign(document.createElement("iframe"),
			{src: "/", onload: ({target}) => resolve(target.contentDocument !== null)})))`) {
			t.Error("the portal can be framed")
		}
	})
}

func TestBeyondLoopbackThePortalNeedsTheSecret(t *testing.T) {
	rig.RunBare(t, needs, func(t *testing.T, m *rig.Machine) {
		instance, b := m.Up("--listen", "0.0.0.0"), startBrowser(t, m)
		port := must(url.Parse(instance.ControlURL)).Port()
		for _, path := range []string{"/", "/journal", "/assets/portal.css", "/acre/v1/journal"} {
			response, err := instance.HTTP.Get("http://127.0.0.1:" + port + path)
			if err != nil {
				t.Fatal(err)
			}
			if response.Body.Close(); response.StatusCode != http.StatusUnauthorized {
				t.Errorf("without the secret %s has the status %d", path, response.StatusCode)
			}
		}

		portal := "http://anyone:" + instance.ControlSecret + "@" + otherName + ":" + port
		b.open(portal + "/journal")
		b.await("Live")
		b.open(portal)
		b.click(".command button") // with no clipboard API, as this is plain HTTP
		b.await("Copied")
		b.open("http://127.0.0.1:" + port + "/healthz")
		if got := b.clipboard(); !strings.HasPrefix(got, "acre run -- az group create") {
			t.Errorf("the clipboard holds %q", got)
		}
	})
}
