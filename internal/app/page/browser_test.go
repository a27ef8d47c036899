//go:build !race

package page

import (
	"encoding/hex"
	"fmt"
	"strings"
	"testing"

	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"
)

const senders = "#frame-rows td:nth-child(2)"

func TestInChromium(t *testing.T) {
	browser := startChromium(t)
	for _, c := range []struct {
		name, token string
		lists       map[string][]object
		test        func(tab, *mock)
	}{
		{"token, empty states and reconnection", "clé", map[string][]object{"frames": nil, "devices": nil, "receivers": nil}, testConnection},
		{"filters, keys and error maps", "", fewFrames(), testFrames},
		{"names stay text", "", oddNames(), testNames},
		{"a radio's waterfall, messages and nodes", "", overloadedRadio(), testRadio},
		{"a busy server", "", manyDevices(), testLoad},
	} {
		t.Run(c.name, func(t *testing.T) {
			t.Parallel()
			m := newMock(t, c.token, c.lists)
			c.test(openTab(browser, t, m.url), m)
		})
	}
}

func testConnection(p tab, m *mock) {
	p.shows("#login-title, #login-wrong", "This server needs its token")
	p.press("#token", "wrong"+kb.Enter)
	p.shows("#login-wrong", "That token is wrong. Check it and try again.")
	p.press("#token", "clé"+kb.Enter)
	p.shows("#status, #login", "Live")
	p.shows(".empty strong", "No frames yet.,No devices yet.,No receivers yet.")
	p.do(chromedp.Reload())
	p.shows("#status, #login", "Live")

	first := newFrame(1, "before", 7, "ok")
	m.events <- event(first)[:30]
	m.events <- event(first)[30:]
	p.shows(senders, "before")
	m.change(func() { m.down, m.lists["frames"] = true, []object{first, newFrame(2, "meanwhile", 7, "ok")} })
	m.events <- ""
	p.shows("#status", "Reconnecting")
	p.await(`document.getElementById("trouble").checkVisibility()`, "true")
	m.change(func() { m.down = false })
	p.shows("#status, #trouble", "Live")
	p.shows(senders, "meanwhile,before")
}

func fewFrames() map[string][]object {
	errorMap := func(symbols []int, pError ...float64) object { return object{"symbols": symbols, "p_error": pError} }
	combined := newFrame("a/1", "weak", 7, "ok")
	combined["combined"], combined["error_map"] = true, errorMap([]int{1, 2, 3, 4}, 0, 0, 0, 0)
	combined["receivers"] = []object{
		{"receiver": "barn", "crc": "bad", "error_map": errorMap([]int{1, 9, 3, 4}, 0, 0.7, 0.2, 0)},
		{"receiver": "late", "crc": "unread", "error_map": errorMap([]int{8, 1, 2, 3, 4, 8}, 0.9, 0, 0, 0, 0.5, 0.9)},
		{"receiver": "stock", "crc": "bad"},
	}
	return map[string][]object{
		"frames": {combined, newFrame(2, "broken", 8, "bad"), newFrame(3, "strong", 8, "ok")}, "frames/a/1": {combined},
		"devices":            {newDevice("weak", "cellar")},
		"devices/weak/units": {{"fcnt": 9, "data": "01", "recovered": true}, {"fcnt": 10, "data": "02"}},
		"receivers":          {newReceiver("barn", now()), newReceiver("shed", "2020-01-01T00:00:00Z")},
	}
}

func testFrames(p tab, m *mock) {
	p.shows(senders, "strong,broken,cellar")
	p.shows(".map-head > :first-child", "barn,late,stock,Result")
	p.shows(".summary", "2 of 4 in doubt, 1 overruled,1 of 4 in doubt,no error map,0 of 4 in doubt")
	p.shows("#saved, #received, #known", "50%,60%,90%")
	p.shows("#receiver-rows tr:last-child .number:not(.quiet)", "8,25%,5,−11.2,12 ms")
	p.shows("#receiver-rows td:has(.badge) bdi", "shed")

	p.press("#filter-sf", "SF8")
	p.shows(senders, "strong,broken")
	p.press("#filter-result", "B")
	p.shows(senders, "broken")
	p.press("#filter-text", "BARN")
	p.shows("#frames .empty strong", "No recent frame matches.")
	p.click("#filter-clear")
	p.press("#filter-text", "BARN")
	p.shows(senders, "cellar")
	p.click("#filter-clear")

	p.press("#filter-text", "cellar 00ff")
	p.shows(senders, "cellar")
	p.click("#filter-clear")

	p.press("#frame-table", kb.Home+kb.ArrowDown)
	p.shows("#status, #detail h3, #detail .empty", "Paused,broken,The server no longer holds this frame's error maps.")
	m.events <- event(newFrame(4, "newer", 7, "ok"))
	p.press("#device-rows button", kb.Enter)
	p.shows(senders, "cellar")
	p.counts("#units .missing", 8)
	p.counts("#units .recovered", 1)
	p.click("#filter-clear")
	p.shows(senders, "strong,broken,cellar")
	p.press("#pause", kb.Enter)
	p.shows(senders, "newer,strong,broken,cellar")

	mended := newFrame(5, "mended", 8, "ok")
	mended["replaces"] = "2"
	m.events <- event(mended)
	p.shows(senders, "mended,newer,strong,cellar")
	p.shows("#rate-note", "4 frames seen, 0 bad")
}

const markup = `<b id="made">"&amp;/?#</b>`

func oddNames() map[string][]object {
	long := strings.Repeat("W", 250)
	frame := newFrame(1, markup, 7, "ok")
	frame["payload"], frame["receivers"] = hex.EncodeToString([]byte(markup)), []object{{"receiver": markup, "crc": "ok"}, {"receiver": long, "crc": "ok"}}
	return map[string][]object{
		"frames": {frame}, "frames/1": {frame},
		"devices":                      {newDevice(markup, ""), newDevice("2", "a\u202eb\n"), newDevice("3", long)},
		"devices/" + markup + "/units": {{"fcnt": 10, "data": "02"}},
		"receivers":                    {newReceiver(markup, now()), newReceiver(long, now())},
	}
}

func testNames(p tab, _ *mock) {
	p.shows("#device-rows tr:nth-child(3) bdi", markup)
	p.click("#device-rows tr:nth-child(3) button")
	for _, place := range []string{senders, "#detail h3", ".map:first-child bdi", ".contents dd:last-child", "#units bdi", "#receiver-rows tr:first-child bdi"} {
		p.shows(place, markup)
	}
	p.shows("#device-rows tr:first-child bdi", "a\ufffdb\ufffd")
	p.counts("#units .good", 1)
	p.counts("#made", 0)
	p.do(chromedp.EmulateViewport(360, 740))
	p.await(`[document.documentElement, ...document.querySelectorAll("section, .scroll")].filter(e => e.scrollWidth > e.clientWidth).length`, "0")
}

func manyDevices() map[string][]object {
	lists := map[string][]object{"frames": nil, "receivers": nil}
	for i := range 10_000 {
		lists["devices"] = append(lists["devices"], newDevice(fmt.Sprintf("%016x", i), fmt.Sprint("meter ", i)))
	}
	return lists
}

func testLoad(p tab, m *mock) {
	p.shows("#status", "Live")
	p.press("#filter-text", "rare")
	m.events <- event(newFrame("rare", "rare", 7, "ok"))
	for batch := range 200 {
		var text strings.Builder
		for i := range 100 {
			text.WriteString(event(newFrame(100*batch+i, "common", 7, "ok")))
		}
		m.events <- text.String()
	}
	p.shows("#rate-note", "20,001 frames seen, 0 bad")
	p.shows(senders, "rare")
	p.click("#filter-clear")
	p.counts(senders, 100)
	p.counts("#device-rows tr", 50)
	p.press("#device-text", "270f")
	p.shows("#device-rows bdi", "meter 9999")
}
