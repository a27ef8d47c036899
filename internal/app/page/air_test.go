//go:build !race

package page

import (
	"bytes"

	"github.com/chromedp/chromedp"
)

func overloadedRadio() map[string][]object {
	frame := newFrame(1, "", 11, "ok")
	frame["time_s"], frame["duration_s"], frame["meshtastic"] = 7.5, 1.5, object{"from": "!00000001", "port": 1, "text": markup}
	row := object{"time_s": 0, "duration_s": 15, "floor_dbfs": -30, "level_dbfs": -1, "clipped": 0.05, "bins": bytes.Repeat([]byte{30}, 64)}
	node := func(id, name string, latDeg, lonDeg float64) object {
		return object{"network": "meshtastic", "id": id, "name": name, "last_seen": now(), "snr_db": 3, "hops": 0, "battery_percent": 101, "lat_deg": latDeg, "lon_deg": lonDeg}
	}
	return map[string][]object{
		"source":   {{"kind": "radio", "rate_hz": 1e6, "center_hz": 868e6, "signal_s": 100, "lost_s": 0, "advice": []string{markup}}},
		"spectrum": {row}, "frames": {frame}, "frames/1": {frame}, "devices": nil, "receivers": nil,
		// At 60° a degree of longitude is half one of latitude, so these lie 1,113 m east and north of the first.
		"nodes": {node("!00000001", markup, 60, 179.99), node("!00000002", "b\u202e", 60, -179.99), node("!00000003", "c", 60.01, 179.99)},
		"messages": {
			{"id": "1", "network": "meshcore", "channel": "Public", "name": "Ann", "text": "one\ntwo\x1b", "time": now(), "heard": 1, "relays": []object{}},
			{
				"id": "2", "network": "meshtastic", "channel": markup, "name": markup, "text": markup, "time": now(), "heard": 3,
				"relays": []object{{"hops": 0, "snr_db": 2, "copies": 1}, {"relay": "e4", "name": "ridge", "hops": 1, "snr_db": -7, "copies": 2}},
			},
		},
	}
}

func testRadio(p tab, _ *mock) {
	p.shows("h2", "Waterfall,Messages,Nodes,Frames,Error maps")
	p.shows("#floor, #clipped, #lost, #saved", "−30 dBFS,5.0%,none")
	p.shows("#advice li", "The radio overloads, which hides weak frames. Lower its gain.,"+markup)
	p.await(`["left", "width", "top", "height"].map(side => document.querySelector(".box").style[side])`, "53.75%,12.5%,40%,10%")

	p.shows(".words", markup+",onetwo\ufffd")
	p.shows("#message-list li:first-child .ways", "Heard 3 times: direct at 2 dB, via ridge at −7 dB ×2")
	p.click("#channels button:nth-child(2)")
	p.shows("#message-list b", "Ann")
	p.shows(senders, markup)
	p.shows("#node-rows bdi", markup+",b\ufffd,c")
	p.counts("#made, #map img", 0)

	p.await(`(() => {
		const [a, b, c] = [...document.querySelectorAll(".place")].map(e => e.getBoundingClientRect());
		const bar = document.getElementById("map-scale"), metres = parseFloat(bar.textContent) / bar.getBoundingClientRect().width;
		return [b.x - a.x, a.y - c.y].map(pixels => Math.round(pixels * metres / 20) * 20)
	})()`, "1120,1120")
	p.do(chromedp.EmulateViewport(360, 740))
	p.await(`[document.documentElement, ...document.querySelectorAll("section, .scroll")].filter(e => e.scrollWidth > e.clientWidth).length`, "0")
}
