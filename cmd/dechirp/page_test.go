//go:build !race

package main

import (
	"context"
	"image"
	"image/png"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"regexp"
	"testing"
	"time"

	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"

	"github.com/dechirp/dechirp/internal/testaid"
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

	browse(t, server, []pageStep{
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
	})
}

func TestTheNeighbourhoodOverRTLTCPInChromium(t *testing.T) {
	testaid.SkipIfShort(t)
	needTool(t, "chromium")
	tiles := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		_ = png.Encode(w, image.NewGray(image.Rect(0, 0, 256, 256)))
	}))
	defer tiles.Close()
	address := regexp.MustCompile(`\w+://127\.0\.0\.1:\d+`)
	radio := newProcess(t, nil, "replay", "--scene", "neighbourhood", "--duration", "3m", "--rtl-tcp", "0").start(t)
	t.Cleanup(func() { _ = radio.Wait() })
	radio.stderr.await(t, "Serving", 1)
	listen := newProcess(t, []string{"DECHIRP_TOKEN="}, "listen", address.FindString(radio.stderr.String()),
		"--plan", "meshtastic-us", "--web", "0", "--tiles", tiles.URL+"/{z}/{x}/{y}.png").start(t)
	listen.stderr.await(t, "Ctrl-C stops", 1)

	holds := func(expression string) chromedp.Action[chromedp.Void] {
		return chromedp.Poll[chromedp.Void](expression, chromedp.WithPollingTimeout(0))
	}
	browse(t, listen, []pageStep{
		{"opening the page", chromedp.Navigate(address.FindString(listen.stderr.String()))},
		{"a frame boxed on the waterfall", appears("#waterfall .box.good")},
		{"a message by its sender's name", holds(`/Boathouse|Trail tracker/.test(document.querySelector("#message-list").textContent)`)},
		{"a node on the map", appears(".place.meshtastic")},
		{"a tile under it", holds(`document.querySelector("#map-tiles img")?.naturalWidth === 256`)},
	})
	listen.signal(t, os.Interrupt).exits(t, 0)
}

type pageStep struct {
	name   string
	action chromedp.Action[chromedp.Void]
}

func appears(selector string) chromedp.Action[chromedp.Void] {
	return chromedp.WaitVisible(chromedp.CSS(selector))
}

func browse(t *testing.T, server *process, steps []pageStep) {
	ctx, cancel := context.WithTimeout(t.Context(), 2*time.Minute)
	defer cancel()
	path, _ := exec.LookPath("chromium")
	ctx, closeBrowser := chromedp.NewExecAllocator(ctx, append(chromedp.DefaultExecAllocatorOptions[:],
		chromedp.ExecPath(path), chromedp.WindowSize(1400, 1000), chromedp.DisableGPU, chromedp.Flag("disable-quic", true),
		chromedp.Flag("disable-component-update", true), chromedp.Flag("no-sandbox", os.Geteuid() == 0))...)
	defer closeBrowser()
	ctx, _ = chromedp.NewContext(ctx)

	for _, step := range steps {
		if err := chromedp.Do(ctx, step.action); err != nil {
			t.Fatalf("%s: %v; dechirp said: %s", step.name, err, &server.stderr)
		}
	}
}
