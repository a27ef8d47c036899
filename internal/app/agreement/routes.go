package agreement

import (
	"fmt"

	"github.com/dechirp/dechirp/internal/sim/story"
)

// The routes' results. Those that are not named for several receivers have only the first.
const (
	bare         = "decode, bare" // no keys and no codes; one for each receiver
	open         = "decode, open search"
	keyless      = "decode, no keys"
	decode       = "decode"
	publishing   = "decode --publish"
	library      = "library"
	libraryAll   = "library, all receivers"
	listen       = "listen"
	combine      = "combine"
	recoverOne   = "recover"
	recoverAll   = "recover, all receivers"
	edge         = "serve by edge"
	gateway      = "serve by gateway"
	webhook      = "serve by webhook"
	eventsSuffix = ", events" // a server's other result is its API's, and what it forwarded
)

func bareAt(receiver int) string { return fmt.Sprintf("%s, receiver %d", bare, receiver+1) }

// route is one way from a story to results.
type route struct {
	name string
	// fits, if set, says whether a story can take it.
	fits func(*play) bool
	// play need not name a result that has the route's name.
	play func(*play) ([]story.Result, error)
}

// bareRoute comes before the others, which may use what it heard.
var bareRoute = route{name: bare, play: (*play).decodeBare}

var routes = []route{
	{name: decode, play: (*play).decode},
	{name: open, play: (*play).decodeOpenly, fits: func(p *play) bool { return p.Has(story.OpenSearch, story.Collisions) }},
	{name: keyless, play: (*play).decodeKeyless, fits: func(p *play) bool { return p.Has(story.InTheClear) && p.Keys != "" && p.passesCodes() }},
	{name: library, play: (*play).library},
	{name: libraryAll, play: (*play).libraryAll, fits: func(p *play) bool { return len(p.Receivers) > 1 }},
	{name: listen, play: (*play).listen},
	{name: combine, play: (*play).combine},
	{name: recoverOne, play: (*play).recoverOne, fits: (*play).passesCodes},
	{name: recoverAll, play: (*play).recoverAll, fits: func(p *play) bool { return p.passesCodes() && len(p.Receivers) > 1 }},
	{name: edge, play: (*play).serveEdges},
	{name: gateway, play: (*play).serveGateways},
	{name: webhook, play: (*play).serveWebhook, fits: (*play).IsLoRaWAN},
}

func relations() []story.Relation {
	const (
		mostReceivers = 3
		// What a route with more evidence loses none of. Its sessions may differ, since it may see a restart sooner.
		substance = story.Everything &^ story.Units
		frames    = story.Payloads | story.Messages
	)
	isAlone := func(s *story.Story) bool { return len(s.Receivers) == 1 }
	// With no damage, bytes are all the evidence that there is.
	isUndamaged := func(s *story.Story) bool {
		return !s.Has(story.WeakFrames, story.FaintDays, story.FaintRepeats, story.DrownedChirps, story.Collisions)
	}
	isAloneAndUndamaged := func(s *story.Story) bool { return isAlone(s) && isUndamaged(s) }
	// A network server has the keys, knows when a device restarts, and passes on no frame that a code had to mend.
	knowsNoMore := func(s *story.Story) bool {
		return s.Has(story.Encrypted) && s.Keys != "" && !s.Has(story.DeviceRestart, story.ReDCoS, story.ECR)
	}
	// Early in a life DaRe's units wait for spare checks, and unlike an input the events never end.
	holdsNothingBack := func(s *story.Story) bool {
		const youngCounters = 32
		return !s.Has(story.DaRe) || isUndamaged(s) && !s.Has(story.DeviceRestart) && s.Frames[0].Reading.Counter > youngCounters
	}

	all := []story.Relation{
		{Route: library, Other: decode, Same: true, Because: "the library", Aspects: story.Everything},
		{Route: libraryAll, Other: combine, Same: true, Because: "the library with several receivers", Aspects: story.Everything, Packed: true},
		{Route: listen, Other: decode, Same: true, Because: "listening", Aspects: story.Everything},
		{Route: combine, Other: publishing, Same: true, Because: "combine with one recording", Aspects: story.Everything, Packed: true, When: isAlone},
		{Route: recoverOne, Other: decode, Same: true, Because: "recover", Aspects: story.Everything, Packed: true},
		{Route: recoverAll, Other: combine, Same: true, Because: "recover with several receivers", Aspects: story.Everything, When: isUndamaged},
		{Route: edge, Other: combine, Same: true, Because: "serve for combine", Aspects: story.Everything},
		{Route: edge, Other: decode, Same: true, Because: "serve for decode", Aspects: story.Everything, When: isAloneAndUndamaged},
		{Route: gateway, Other: edge, Same: true, Because: "a gateway for an edge", Aspects: story.Readings, When: isUndamaged},
		{Route: webhook, Other: gateway, Same: true, Because: "a webhook for a gateway", Aspects: story.Readings, When: knowsNoMore},

		{Route: bareAt(0), Other: open, Because: "a narrower search", Aspects: frames},
		{Route: decode, Other: bareAt(0), Because: "keys, codes and --forward", Aspects: frames},
		{Route: decode, Other: keyless, Because: "a key", Aspects: substance},
		{Route: publishing, Other: decode, Because: "--publish", Aspects: substance},
		// Edges and combine keep preambles with no header, and for that they look harder.
		{Route: decode, Other: publishing, Because: "an edge's harder search reads more", Aspects: substance, Declared: true},
		{Route: combine, Other: decode, Because: "combine", Aspects: substance, Packed: true},
		{Route: combine, Other: recoverAll, Because: "combine for recover", Aspects: substance, Packed: true},
		{Route: recoverAll, Other: recoverOne, Because: "more receivers in recover", Aspects: substance},
		{Route: edge, Other: decode, Because: "serve", Aspects: substance, Packed: true},
		{Route: edge, Other: gateway, Because: "error maps in serve", Aspects: story.Payloads | story.Readings},
	}
	for receiver := range mostReceivers {
		all = append(all, story.Relation{Route: gateway, Other: bareAt(receiver), Because: "gateways", Aspects: story.Payloads})
		if receiver > 0 {
			all = append(all, story.Relation{Route: combine, Other: bareAt(receiver), Because: "combine", Aspects: frames})
		}
	}
	for _, server := range []string{edge, gateway, webhook} {
		all = append(all,
			story.Relation{Route: server, Other: server + eventsSuffix, Because: "the units API", Aspects: story.Everything},
			story.Relation{Route: server + eventsSuffix, Other: server, Same: true, Because: "the events", Aspects: story.Readings, When: holdsNothingBack},
		)
	}
	return all
}
