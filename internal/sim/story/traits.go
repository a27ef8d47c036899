package story

import (
	"hash/fnv"
	"slices"

	"github.com/dechirp/dechirp/internal/sim/airsim"
)

// Trait is something that a story may have.
type Trait string

// The traits.
const (
	Encrypted     Trait = "LoRaWAN"
	InTheClear    Trait = "LoRaWAN in the clear"
	PlainLoRa     Trait = "plain LoRa"
	MeshtasticNet Trait = "Meshtastic"
	MeshCoreNet   Trait = "MeshCore"
	APRSNet       Trait = "APRS"

	KeysGiven Trait = "keys"
	Wide      Trait = "250 kHz"
	SF8       Trait = "SF8"

	DaRe           Trait = "DaRe"
	ReDCoS         Trait = "ReDCoS around the frame"
	ECR            Trait = "ECRLoRa around the frame"
	ByPort         Trait = "codes by port"
	CodeInside     Trait = "a code inside the uplink"
	CodeNone       Trait = "the code none"
	NumbersLeftOut Trait = "codes named without numbers"
	NoCRC          Trait = "no CRC"

	Constant      Trait = "constant readings"
	LateStart     Trait = "heard from mid-life"
	HighCounter   Trait = "a counter past 16 bits"
	MACOnly       Trait = "MAC-only frames"
	DeviceRestart Trait = "a device restarts"
	SensorReset   Trait = "a reset that keeps the counter"

	TwoReceivers   Trait = "2 receivers"
	ThreeReceivers Trait = "3 receivers"
	TwoDays        Trait = "two days"
	OneName        Trait = "both days under one name"
	PauseBetween   Trait = "a pause between the days"
	ServerKilled   Trait = "the server is killed"
	ChannelNamed   Trait = "the channel is named"
	OpenSearch     Trait = "an open search too"

	Repeats    Trait = "repeats"
	Relays     Trait = "relays"
	Neighbours Trait = "neighbours"
	Collisions Trait = "collisions"

	WeakFrames    Trait = "weak frames"
	FaintRepeats  Trait = "faint repeats"
	FaintDays     Trait = "all at the limit"
	DrownedChirps Trait = "drowned chirps"
	LostFrames    Trait = "lost frames"
)

// trait is a row of the table. One with no action is looked for, by Has, where it matters.
type trait struct {
	name Trait
	// chance holds among the stories that it fits, by the rows above it.
	chance float64
	fits   func(*Story) bool
	// script changes the list of frames before they have times, and air how they are heard.
	script, air func(*draft, airsim.Dice)
}

var traits = []trait{
	{name: Encrypted, chance: 0.38},
	{name: InTheClear, chance: 0.25, fits: without(Encrypted)},
	{name: PlainLoRa, chance: 0.5, fits: without(Encrypted, InTheClear)},
	{name: MeshtasticNet, chance: 0.5, fits: without(Encrypted, InTheClear, PlainLoRa)},
	{name: MeshCoreNet, chance: 0.5, fits: without(Encrypted, InTheClear, PlainLoRa, MeshtasticNet)},
	{name: APRSNet, chance: 1, fits: without(Encrypted, InTheClear, PlainLoRa, MeshtasticNet, MeshCoreNet)},

	{name: KeysGiven, chance: 0.7, fits: with(Encrypted, InTheClear, MeshtasticNet, MeshCoreNet)},
	{name: Wide, chance: 0.3},
	{name: SF8, chance: 0.08},

	{name: DaRe, chance: 0.65, fits: isSensor},
	{name: ReDCoS, chance: 0.2, fits: isSensor},
	{name: ECR, chance: 0.2, fits: all(isSensor, without(ReDCoS))},
	{name: ByPort, chance: 0.3, fits: all((*Story).IsLoRaWAN, with(DaRe))},
	{name: CodeInside, chance: 0.25, fits: all(with(Encrypted), without(DaRe, ReDCoS, ECR))},
	{name: CodeNone, chance: 0.5, fits: all((*Story).IsLoRaWAN, without(DaRe, ReDCoS, ECR, CodeInside))},
	{name: NumbersLeftOut, chance: 0.3, fits: with(DaRe, ECR)},
	{name: NoCRC, chance: 0.25, fits: with(ReDCoS, ECR)},

	{name: Constant, chance: 0.35, fits: isSensor},
	{name: LateStart, chance: 0.4, fits: isCounted},
	{name: HighCounter, chance: 0.3, fits: all(with(LateStart), with(Encrypted), with(KeysGiven))},
	{name: MACOnly, chance: 0.25, fits: all((*Story).IsLoRaWAN, without(ReDCoS))},
	{name: DeviceRestart, chance: 0.2, fits: isCounted},
	{name: SensorReset, chance: 0.08, fits: all((*Story).IsLoRaWAN, with(DaRe), without(DeviceRestart))},

	{name: TwoReceivers, chance: 0.3},
	{name: ThreeReceivers, chance: 0.3, fits: without(TwoReceivers)},
	{name: TwoDays, chance: 0.2},
	{name: OneName, chance: 0.4, fits: with(TwoDays)},
	{name: PauseBetween, chance: 0.5, fits: with(TwoDays)},
	{name: ServerKilled, chance: 0.15},
	{name: ChannelNamed, chance: 0.7},

	{name: Repeats, chance: 0.25, script: (*draft).repeat},
	{name: Relays, chance: 0.6, fits: all(without(Repeats), with(MeshtasticNet, MeshCoreNet, APRSNet)), script: (*draft).relay},
	{name: Neighbours, chance: 0.5, script: (*draft).addNeighbours},
	{name: Collisions, chance: 0.2, fits: without(TwoDays), script: (*draft).addIntruders},
	{name: OpenSearch, chance: 0.15, fits: without(Collisions)}, // it costs as much as four narrow ones

	{name: FaintDays, chance: 0.7, fits: with(TwoDays), air: (*draft).weakenAll},
	{name: FaintRepeats, chance: 0.5, fits: all(with(Repeats, Relays), without(FaintDays)), air: (*draft).weakenRepeats},
	{name: WeakFrames, chance: 0.4, air: (*draft).weakenSome},
	{name: DrownedChirps, chance: 0.35, air: (*draft).drown},
	{name: LostFrames, chance: 0.5, air: (*draft).lose},
}

func with(anyOf ...Trait) func(*Story) bool {
	return func(s *Story) bool { return s.Has(anyOf...) }
}

func without(anyOf ...Trait) func(*Story) bool {
	return func(s *Story) bool { return !s.Has(anyOf...) }
}

func all(conditions ...func(*Story) bool) func(*Story) bool {
	return func(s *Story) bool {
		for _, holds := range conditions {
			if !holds(s) {
				return false
			}
		}
		return true
	}
}

func isSensor(s *Story) bool { return s.IsLoRaWAN() || s.Has(PlainLoRa) }

func isCounted(s *Story) bool { return s.IsLoRaWAN() || s.Has(DaRe) }

// dice gives each purpose draws of its own, so that a new trait changes only the stories that have it.
func (s *Story) dice(purpose string) airsim.Dice {
	const goldenRatio = 0x9e3779b97f4a7c15 // spreads seeds that follow each other
	hash := fnv.New64a()
	hash.Write([]byte(purpose))
	return airsim.NewDice(hash.Sum64() ^ s.Seed*goldenRatio)
}

// draft is a story that is being drawn.
type draft struct {
	*Story
	codes codes
	// sensor is the first of the user's own, if the story has any.
	sensor *sensor
	// others are the neighbours, once a trait has called for them.
	others []func() *Sent
}

// Draw returns the same story for the same seed.
func Draw(seed uint64) *Story {
	s := &Story{Seed: seed}
	for _, t := range traits {
		if (t.fits == nil || t.fits(s)) && s.dice("has "+string(t.name)).Float64() < t.chance {
			s.Traits = append(s.Traits, t.name)
		}
	}
	return drawWith(seed, s.Traits...)
}

// drawWith takes traits that fit each other.
func drawWith(seed uint64, names ...Trait) *Story {
	d := &draft{Story: &Story{Seed: seed, Traits: names}}
	chosen := slices.DeleteFunc(slices.Clone(traits), func(t trait) bool { return !d.Has(t.name) })

	d.chooseRadios(d.dice("radios"))
	d.writeScript(d.dice("script"))
	for _, t := range chosen {
		if t.script != nil {
			t.script(d, d.dice(string(t.name)))
		}
	}

	d.putOnAir(d.dice("air"))
	for _, t := range chosen {
		if t.air != nil {
			t.air(d, d.dice(string(t.name)))
		}
	}
	return d.Story
}

func pick[T any](dice airsim.Dice, from ...T) T { return from[dice.IntN(len(from))] }

// must is for what only a mistake in this package can make fail.
func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}
