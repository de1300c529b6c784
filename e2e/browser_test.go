//go:build unix

package e2e

import (
	"context"
	"fmt"
	"net/url"
	"os"
	"os/exec"
	"strings"
	"sync"
	"testing"

	"github.com/chromedp/cdproto/log"
	"github.com/chromedp/cdproto/network"
	"github.com/chromedp/cdproto/runtime"
	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"

	"tessera/internal/fixture"
)

// A browser is a tab of headless Chromium.
type browser struct {
	t   *testing.T
	ctx context.Context

	mu sync.Mutex
	// requests are the requested URLs. pageErrors are exceptions and console errors, including Content Security
	// Policy violations.
	requests, pageErrors []string
}

func newBrowser(t *testing.T) *browser {
	t.Helper()
	program, err := exec.LookPath("chromium")
	if err != nil {
		fixture.SkipOrFail(t, "chromium")
	}
	// Without a user data directory, chromedp creates an empty profile and deletes it when the browser exits.
	options := []chromedp.ExecAllocatorOption{
		chromedp.ExecPath(program), chromedp.WindowSize(1200, 800), chromedp.Env("HOME="+t.TempDir(), "XDG_CONFIG_HOME=", "XDG_CACHE_HOME="),
		chromedp.Flag("no-sandbox", os.Getuid() == 0),
	}
	for _, flag := range []string{"headless", "disable-gpu", "disable-quic", "no-first-run", "disable-background-networking", "disable-component-update", "disable-sync"} {
		options = append(options, chromedp.Flag(flag, true))
	}
	ctx, stop := chromedp.NewExecAllocator(context.WithoutCancel(t.Context()), options...)
	t.Cleanup(stop)
	ctx, closeTab := chromedp.NewContext(ctx)
	t.Cleanup(closeTab)
	b := &browser{t: t, ctx: ctx}
	fixture.Must(t, chromedp.Listen(ctx, b.recordEvent))
	return b
}

func (b *browser) recordEvent(event any) {
	b.mu.Lock()
	defer b.mu.Unlock()
	switch e := event.(type) {
	case *network.EventRequestWillBeSent:
		b.requests = append(b.requests, e.Request.URL)
	case *runtime.EventExceptionThrown:
		b.pageErrors = append(b.pageErrors, e.ExceptionDetails.Text)
	case *log.EventEntryAdded:
		if e.Entry.Level == "error" {
			b.pageErrors = append(b.pageErrors, e.Entry.Text+" "+e.Entry.URL)
		}
	}
}

// assertNoErrorsOrExternalRequests asserts that no page had an error or sent a request to a host other than that of
// address.
func (b *browser) assertNoErrorsOrExternalRequests(address string) {
	b.t.Helper()
	expectedURL, err := url.Parse(address)
	fixture.Must(b.t, err)
	b.mu.Lock()
	defer b.mu.Unlock()
	fixture.AssertContains(b.t, strings.Join(b.requests, " "), "/static/console.js")
	for _, request := range b.requests {
		if !strings.HasPrefix(request, "http://"+expectedURL.Host+"/") && !strings.HasPrefix(request, "data:") {
			b.t.Errorf("a page requested the external URL %s", request)
		}
	}
	fixture.AssertElements(b.t, "page errors", b.pageErrors)
}

func (b *browser) runActions(steps ...chromedp.Action[chromedp.Void]) {
	b.t.Helper()
	ctx, cancel := context.WithTimeout(b.ctx, fixture.Timeout)
	defer cancel()
	fixture.Must(b.t, chromedp.Do(ctx, steps...))
}

// evaluate returns the value of a JavaScript expression, or "" while a page is loading.
func (b *browser) evaluate(expression string) string {
	ctx, cancel := context.WithTimeout(b.ctx, fixture.Timeout)
	defer cancel()
	value, _ := chromedp.Run(ctx, chromedp.Evaluate[string](`document.readyState === "complete" ? String(`+expression+`) : ""`))
	return value
}

// waitForText waits until a visible element that matches selector contains text.
func (b *browser) waitForText(selector, text string) {
	b.t.Helper()
	fixture.WaitUntil(b.t, fmt.Sprintf("%s shows %q", selector, text), func() bool { return strings.Contains(b.getText(selector), text) })
}

func (b *browser) getText(selector string) string {
	return b.evaluate(fmt.Sprintf(`[...document.querySelectorAll(%q)].filter((e) => e.checkVisibility()).map((e) => e.innerText).join("\n")`, selector))
}

func (b *browser) pressKeys(keys string) {
	b.t.Helper()
	b.runActions(chromedp.KeyEvent(keys))
}

// hasFocus reports whether the focused element matches selector.
func (b *browser) hasFocus(selector string) bool {
	return b.evaluate(fmt.Sprintf(`document.activeElement.matches(%q)`, selector)) == "true"
}

// tabTo presses Tab until the focused element matches selector.
func (b *browser) tabTo(selector string) {
	b.t.Helper()
	for range 50 {
		if b.pressKeys(kb.Tab); b.hasFocus(selector) {
			return
		}
	}
	b.t.Fatalf("Tab does not focus %s in:\n%s", selector, b.getText("body"))
}

// activate focuses a link or button with the keyboard, and presses Enter.
func (b *browser) activate(selector string) {
	b.t.Helper()
	b.tabTo(selector)
	b.pressKeys(kb.Enter)
}
