//go:build browser

package pages_test

import (
	"context"
	"fmt"
	"os"
	"os/exec"
	"testing"
	"time"

	"github.com/chromedp/cdproto/emulation"
	"github.com/chromedp/chromedp"

	"github.com/purser-billing/purser/cmd/purser/internal/pursertest"
)

// browser is a tab in Chromium. Any script error or policy violation fails its test.
type browser struct {
	t   *testing.T
	ctx context.Context
}

func newBrowser(t *testing.T) browser {
	t.Helper()
	options := append(chromedp.DefaultExecAllocatorOptions[:], // these turn background networking and sync off
		chromedp.ExecPath(pursertest.Must(exec.LookPath("chromium"))(t)), chromedp.DisableGPU, chromedp.WSURLReadTimeout(time.Minute),
		chromedp.Flag("disable-quic", true), chromedp.Flag("disable-component-update", true), chromedp.Flag("hide-scrollbars", true),
		chromedp.Flag("host-resolver-rules", "MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"), chromedp.Flag("no-sandbox", os.Geteuid() == 0))
	ctx, stop := context.WithTimeout(context.Background(), 5*time.Minute)
	ctx, stopChromium := chromedp.NewExecAllocator(ctx, options...)
	ctx, closeTab := chromedp.NewContext(ctx)

	messages, done := chromedp.Console(ctx), make(chan struct{})
	go func() {
		defer close(done)
		for message, err := range messages {
			if err != nil {
				return
			}
			// Chromium also reports each refused form as a network error.
			if message.Type == chromedp.ConsoleException || message.Type == "error" && message.Source != "network" {
				t.Errorf("Chromium's console: %s", message.Text)
			}
		}
	}()
	t.Cleanup(func() {
		closeTab()
		stopChromium()
		stop()
		<-done
	})
	return browser{t: t, ctx: ctx}
}

func (b browser) do(steps ...chromedp.Action[chromedp.Void]) {
	b.t.Helper()
	if err := chromedp.Do(b.ctx, steps...); err != nil {
		b.t.Fatal(err)
	}
}

func read[T any](b browser, action chromedp.Action[T]) T {
	b.t.Helper()
	return pursertest.Must(chromedp.Run(b.ctx, action))(b.t)
}

// screen sets the size of the window, and "light" or "dark".
func (b browser) screen(width, height int64, scale float64, scheme string) {
	b.t.Helper()
	b.do(chromedp.EmulateViewport(width, height, chromedp.EmulateScale(scale)))
	pursertest.Must(chromedp.Call(b.ctx, emulation.SetEmulatedMedia, emulation.SetEmulatedMediaParams{
		Features: []*emulation.MediaFeature{{Name: "prefers-color-scheme", Value: scheme}},
	}))(b.t)
}

func (b browser) click(selector string) {
	b.t.Helper()
	b.do(chromedp.Click(chromedp.CSS(selector)))
}

// press clicks the button or link with those words.
func (b browser) press(words string) {
	b.t.Helper()
	b.do(chromedp.Click(fmt.Sprintf(`//*[self::button or self::a][normalize-space()=%q]`, words)))
}

func (b browser) fill(selector, text string) {
	b.t.Helper()
	read(b, chromedp.Evaluate[string](fmt.Sprintf(`document.querySelector(%q).value = ""`, selector)))
	b.do(chromedp.SendKeys(chromedp.CSS(selector), text))
}

// await waits for an expression to be true, across navigations.
func (b browser) await(expression string) {
	b.t.Helper()
	pursertest.Eventually(b.t, expression, func() bool {
		ok, err := chromedp.Run(b.ctx, chromedp.Evaluate[bool](`document.readyState === "complete" && Boolean(`+expression+`)`))
		return err == nil && ok
	})
}

func (b browser) sees(text string) {
	b.t.Helper()
	b.await(fmt.Sprintf(`document.body.innerText.includes(%q)`, text))
}

func (b browser) signIn(p *pursertest.Purser, path string) {
	b.t.Helper()
	b.do(chromedp.Navigate(p.URL + path))
	b.fill("#token", p.AdminToken)
	b.press("Sign in")
	b.sees("Sign out")
}

// fits checks that the page does not scroll sideways.
func (b browser) fits() {
	b.t.Helper()
	if excess := read(b, chromedp.Evaluate[int](`document.documentElement.scrollWidth - innerWidth`)); excess > 0 {
		b.t.Errorf("%s is %d pixels too wide", read(b, chromedp.Title()), excess)
	}
}
