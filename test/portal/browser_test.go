// Package portal_test drives the portal in headless Chromium.
package portal_test

import (
	"context"
	"fmt"
	"os"
	"strconv"
	"strings"
	"testing"

	cdpbrowser "github.com/chromedp/cdproto/browser"
	"github.com/chromedp/cdproto/cdp"
	"github.com/chromedp/cdproto/emulation"
	"github.com/chromedp/cdproto/input"
	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"

	"github.com/acre-emulator/acre/test/internal/rig"
)

var needs = []string{"chromium"}

// otherName leads to loopback in the browser, which yet takes it for another machine.
const otherName = "elsewhere.test"

// browser has one tab.
type browser struct {
	t   *testing.T
	ctx context.Context
}

func startBrowser(t *testing.T, m *rig.Machine) *browser {
	t.Helper()
	options := append(chromedp.DefaultExecAllocatorOptions[:],
		chromedp.ExecPath(rig.Need(t, "chromium")), chromedp.NoInheritEnv, chromedp.Env(m.Env...), chromedp.DisableGPU,
		chromedp.Flag("disable-quic", true), chromedp.Flag("disable-component-update", true), chromedp.Flag("disable-lcd-text", true),
		chromedp.Flag("host-resolver-rules", "MAP "+otherName+" 127.0.0.1"),
		chromedp.Flag("no-sandbox", os.Geteuid() == 0), // it cannot start as root otherwise
	)
	allocator, stopAllocator := chromedp.NewExecAllocator(context.Background(), options...)
	t.Cleanup(stopAllocator)
	ctx, stop := chromedp.NewContext(allocator)
	t.Cleanup(stop)
	b := &browser{t, ctx}
	b.resize(1200, 800)
	return b
}

func (b *browser) do(steps ...chromedp.Action[chromedp.Void]) {
	b.t.Helper()
	if err := chromedp.Do(b.ctx, steps...); err != nil {
		b.t.Fatal(err)
	}
}

func run[T any](b *browser, action chromedp.Action[T]) T {
	b.t.Helper()
	result, err := chromedp.Run(b.ctx, action)
	if err != nil {
		b.t.Fatal(err)
	}
	return result
}

func call[P, R any](b *browser, command cdp.Command[P, R], params P) R {
	b.t.Helper()
	result, err := chromedp.Call(b.ctx, command, params)
	if err != nil {
		b.t.Fatal(err)
	}
	return result
}

func evaluate[T any](b *browser, script string) T {
	b.t.Helper()
	return run(b, chromedp.Evaluate[T](script, chromedp.EvalAwaitPromise))
}

func (b *browser) resize(width, height int64) { b.do(chromedp.EmulateViewport(width, height)) }

func (b *browser) preferScheme(scheme string) {
	call(b, emulation.SetEmulatedMedia, emulation.SetEmulatedMediaParams{
		Features: []*emulation.MediaFeature{{Name: "prefers-color-scheme", Value: scheme}},
	})
}

// load does a step that leads to another page, and returns that page's status.
func (b *browser) load(step chromedp.Action[chromedp.Void]) int {
	b.t.Helper()
	response, err := chromedp.RunResponse(b.ctx, step)
	if err != nil {
		b.t.Fatal(err)
	}
	return int(response.Status)
}

func (b *browser) open(url string) int {
	b.t.Helper()
	return b.load(chromedp.Navigate(url))
}

// follow clicks the link with that text.
func (b *browser) follow(text string) {
	b.t.Helper()
	b.mustSay(text)
	b.load(chromedp.Click(chromedp.JSPath(fmt.Sprintf("[...document.links].find(a => a.textContent === %q)", text))))
}

func (b *browser) click(selector string) {
	b.t.Helper()
	b.do(chromedp.Click(chromedp.CSS(selector)))
}

func (b *browser) press(keys string) {
	b.t.Helper()
	b.do(chromedp.KeyEvent(keys))
}

// search presses the slash and types a text. The slash is one event, as from a keyboard:
// chromedp would send its character apart, even after the page has taken the key.
func (b *browser) search(text string) {
	b.t.Helper()
	call(b, input.DispatchKeyEvent, input.DispatchKeyEventParams{Type: input.DispatchKeyEventTypeKeyDown, Key: "/", Text: "/"})
	b.press(text)
}

// focused returns the name of the element that has the focus.
func (b *browser) focused() string {
	b.t.Helper()
	return evaluate[string](b, "document.activeElement.ariaLabel ?? document.activeElement.textContent")
}

// tabTo presses Tab until the element of that name has the focus.
func (b *browser) tabTo(name string) {
	b.t.Helper()
	for range 40 {
		if b.press(kb.Tab); b.focused() == name {
			return
		}
	}
	b.t.Fatalf("Tab does not reach %q", name)
}

// text returns what the page shows, with single spaces between the words.
func (b *browser) text() string {
	b.t.Helper()
	return strings.Join(strings.Fields(evaluate[string](b, "document.body.innerText")), " ")
}

func (b *browser) mustSay(phrases ...string) {
	b.t.Helper()
	text := b.text()
	for _, phrase := range phrases {
		if !strings.Contains(text, phrase) {
			b.t.Fatalf("the page does not say %q:\n%s", phrase, text)
		}
	}
}

func (b *browser) mustNotSay(phrase string) {
	b.t.Helper()
	if text := b.text(); strings.Contains(text, phrase) {
		b.t.Fatalf("the page says %q:\n%s", phrase, text)
	}
}

func (b *browser) await(phrase string) {
	b.t.Helper()
	rig.Eventually(b.t, "the page says "+strconv.Quote(phrase), func() bool { return strings.Contains(b.text(), phrase) })
}

// clipboard works only on a page from loopback.
func (b *browser) clipboard() string {
	b.t.Helper()
	_, err := chromedp.CallBrowser(b.ctx, cdpbrowser.SetPermission, cdpbrowser.SetPermissionParams{
		Permission: &cdpbrowser.PermissionDescriptor{Name: "clipboard-read"}, Setting: cdpbrowser.PermissionSettingGranted,
	})
	if err != nil {
		b.t.Fatal(err)
	}
	// Reading needs the focus, which a headless tab may lack after it has moved to another site.
	call(b, emulation.SetFocusEmulationEnabled, emulation.SetFocusEmulationEnabledParams{Enabled: true})
	rig.Eventually(b.t, "the page has the focus", func() bool { return evaluate[bool](b, "document.hasFocus()") })
	return evaluate[string](b, "navigator.clipboard.readText()")
}

// forbidComplaints fails the test if a page throws, breaks its content policy or lacks a file.
func (b *browser) forbidComplaints() {
	ctx, stop := context.WithCancel(b.ctx)
	messages, done := chromedp.Console(ctx), make(chan struct{})
	go func() {
		defer close(done)
		for message, err := range messages {
			if err != nil {
				return
			}
			b.t.Errorf("the console says: %s", message)
		}
	}()
	b.t.Cleanup(func() {
		stop()
		<-done
	})
}
