package story

import "fmt"

// Aspect is a set of the things that come out.
type Aspect uint8

// The aspects. Each follows from those before it.
const (
	Payloads Aspect = 1 << iota
	Messages
	// Readings are the user's own data, however a route spells them.
	Readings
	// Units are anybody's, with the device, counter and session as they are given.
	Units
	Forwarded

	Everything = Payloads | Messages | Readings | Units | Forwarded
)

var aspects = []Aspect{Payloads, Messages, Readings, Units, Forwarded}

func (a Aspect) String() string {
	return map[Aspect]string{Payloads: "payloads", Messages: "messages", Readings: "readings", Units: "units' records", Forwarded: "forwarded frames"}[a]
}

// Result is what came out by one route, and from what.
type Result struct {
	Route string
	// Receivers are those whose recordings it had.
	Receivers []int
	// Keys and Codes say that it was given the story's.
	Keys, Codes bool
	// BytesOnly says that it was not told the sync words. Decrypted says that a network server opened its frames.
	BytesOnly, Decrypted bool
	// Gives is what it is answerable for. Whatever else it gives must still be true.
	Gives Aspect

	Frames []Line
	Units  []Unit
	// Forwarded has the payloads that --forward sent, in hex.
	Forwarded []string
}

// Unit has the keys of the JSON that say what data came.
type Unit struct {
	Data        string  `json:"data"`
	Device      string  `json:"device"`
	FCnt        *uint32 `json:"fcnt"`
	Session     int     `json:"session"`
	How         string  `json:"how"`
	Unconfirmed bool    `json:"unconfirmed"`
}

// Line has the keys of a frame's JSON that are judged. With no CRC, it is a unit that came without its frame.
type Line struct {
	CRC     string `json:"crc"`
	Payload string `json:"payload"`
	Trust   string `json:"trust"`
	Unit

	LoRaWAN *struct {
		Type      string `json:"type"`
		DevAddr   string `json:"dev_addr"`
		FCnt      uint32 `json:"fcnt"`
		Port      uint8  `json:"port"`
		Plaintext string `json:"plaintext"`
	} `json:"lorawan"`
	Meshtastic *struct {
		From     string `json:"from"`
		ID       uint32 `json:"id"`
		HopLimit int    `json:"hop_limit"`
		Text     string `json:"text"`
	} `json:"meshtastic"`
	MeshCore *struct {
		Hops   int    `json:"hops"`
		Sender string `json:"sender"`
		Text   string `json:"text"`
	} `json:"meshcore"`
	APRS *struct {
		Source string `json:"source"`
		TNC2   string `json:"tnc2"`
	} `json:"aprs"`
}

// Add takes lines as decode and recover print them.
func (r *Result) Add(lines ...Line) {
	for _, l := range lines {
		if l.CRC != "" {
			r.Frames = append(r.Frames, l)
		}
		if l.Data != "" {
			r.Units = append(r.Units, l.Unit)
		}
	}
}

// IsGood reports whether the frame passed its CRC.
func (l Line) IsGood() bool { return l.CRC == "ok" }

// isVouchedFor reports whether its record claims that any check has passed.
func (l Line) isVouchedFor() bool {
	return l.IsGood() || l.How != "" || l.Trust == "likely" || l.Trust == "sure"
}

// claim is one thing that a label says.
type claim struct {
	network Network
	text    string
}

// claims has those of a header apart from those of the content, which a key adds.
func (l Line) claims() (all []claim) {
	add := func(network Network, holds bool, text string) {
		if holds {
			all = append(all, claim{network, text})
		}
	}
	if m := l.LoRaWAN; m != nil {
		add(LoRaWAN, true, loRaWANHeader(m.Type, m.DevAddr, m.FCnt, m.Port))
		add(LoRaWAN, m.Plaintext != "", loRaWANContent(m.DevAddr, m.FCnt, m.Plaintext))
	}
	if m := l.Meshtastic; m != nil {
		add(Meshtastic, true, meshtasticHeader(m.From, m.ID, m.HopLimit))
		add(Meshtastic, m.Text != "", content(Meshtastic, m.From, m.Text))
	}
	if m := l.MeshCore; m != nil {
		add(MeshCore, true, meshCoreHeader(m.Hops))
		add(MeshCore, m.Text != "", content(MeshCore, m.Sender, m.Text))
	}
	if m := l.APRS; m != nil {
		add(APRS, true, content(APRS, m.Source, m.TNC2))
	}
	return all
}

func loRaWANHeader(kind, devAddr string, counter uint32, port uint8) string {
	return fmt.Sprintf("%s %s %s #%d port %d", LoRaWAN, kind, devAddr, uint16(counter), port)
}

func loRaWANContent(devAddr string, counter uint32, plaintext string) string {
	return content(LoRaWAN, fmt.Sprintf("%s #%d", devAddr, counter), plaintext)
}

func meshtasticHeader(from string, id uint32, hopLimit int) string {
	return fmt.Sprintf("%s %s id %d, %d hops left", Meshtastic, from, id, hopLimit)
}

func meshCoreHeader(hops int) string { return fmt.Sprintf("%s after %d hops", MeshCore, hops) }

func content(network Network, sender, text string) string {
	return fmt.Sprintf("%s %s: %s", network, sender, text)
}

// Spelling is its device, its counter and its data.
func (u Unit) Spelling() string {
	if u.FCnt == nil {
		return spell(u.Device, "", u.Data)
	}
	return spell(u.Device, fmt.Sprint(*u.FCnt), u.Data)
}

func spell(device, counter, data string) string {
	if device+counter == "" {
		return data
	}
	return fmt.Sprintf("%s #%s %s", device, counter, data)
}
