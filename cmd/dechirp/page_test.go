//go:build !race

package main

import (
	"context"
	"os"
	"os/exec"
	"regexp"
	"testing"
	"time"

	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"
)

func TestDemoPageInChromium(t *testing.T) {
	if testing.Short() {
		t.Skip("starts a browser")
	}
	needTool(t, "chromium")
	const token = "the-token-of-the-page-test"
	server := newProcess(t, []string{"DECHIRP_TOKEN=" + token}, "serve", "--demo", "--data", t.TempDir(), "--http", "127.0.0.1:0", "--nats-listen", "127.0.0.1:0").start(t)
	t.Cleanup(func() { _ = server.Wait() }) // the end of the test kills it
	server.stderr.await(t, "Ctrl-C stops", 1)
	url := regexp.MustCompile(`http://127\.0\.0\.1:\d+`).FindString(server.stderr.String())

	ctx, cancel := context.WithTimeout(t.Context(), 2*time.Minute)
	defer cancel()
	path, _ := exec.LookPath("chromium")
	ctx, closeBrowser := chromedp.NewExecAllocator(ctx, append(chromedp.DefaultExecAllocatorOptions[:],
		chromedp.ExecPath(path), chromedp.WindowSize(1400, 1000), chromedp.DisableGPU, chromedp.Flag("disable-quic", true),
		chromedp.Flag("disable-component-update", true), chromedp.Flag("no-sandbox", os.Geteuid() == 0))...)
	defer closeBrowser()
	ctx, _ = chromedp.NewContext(ctx)

	appears := func(selector string) chromedp.Action[chromedp.Void] {
		return chromedp.WaitVisible(chromedp.CSS(selector))
	}
	for _, step := range []struct {
		name   string
		action chromedp.Action[chromedp.Void]
	}{
		{"opening the page", chromedp.Navigate(url)},
		{"giving the token", chromedp.SendKeys(chromedp.CSS("#token"), token+kb.Enter)},
		{"connecting", appears(`#status[data-state="live"]`)},
		{"five devices", appears("#device-rows tr:nth-child(5)")},
		{"three receivers", appears("#receiver-rows tr:nth-child(3)")},
		{"filtering", chromedp.SendKeys(chromedp.CSS("#filter-result"), "C")},
		{"a combined frame's map below two receivers'", appears(".map:has(.strip) + .map:has(.strip) ~ .outcome:has(.combined) .strip")},
		{"a symbol that combining overruled", chromedp.WaitReady(chromedp.CSS(`path.overruled:not([d=""])`))},
		{"ordering the devices", chromedp.SendKeys(chromedp.CSS("#device-order"), "Most r")},
		{"a device with recovered data", chromedp.Poll[chromedp.Void](
			`/, [1-9]\d* recovered/.test(document.querySelector("#device-rows .bar").textContent)`, chromedp.WithPollingTimeout(0))},
		{"opening it", chromedp.SendKeys(chromedp.CSS("#device-rows button"), kb.Enter)},
		{"its recovered unit", appears("#units .recovered")},
	} {
		if err := chromedp.Do(ctx, step.action); err != nil {
			t.Fatalf("%s: %v; the server said: %s", step.name, err, &server.stderr)
		}
	}
}
