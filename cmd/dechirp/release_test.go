package main

import (
	"encoding/json"
	"flag"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"reflect"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
)

// Each folder of testdata/releases has what one release offered and wrote. Its files never change.
var newRelease = flag.String("new-release", "", "write the files of a release with this name, from the code as it stands")

// release is such a folder, to be checked or written.
type release struct {
	*testing.T
	dir string
}

func eachRelease(t *testing.T, check func(release)) {
	t.Parallel()
	dirs, _ := filepath.Glob("testdata/releases/*")
	if *newRelease != "" {
		dirs = []string{filepath.Join("testdata/releases", *newRelease)}
	}
	if len(dirs) == 0 {
		t.Fatal("there is no release to check")
	}
	for _, dir := range dirs {
		t.Run(filepath.Base(dir), func(t *testing.T) { check(release{t, dir}) })
	}
}

// eachLaterRelease is for what the first release did not have.
func eachLaterRelease(t *testing.T, check func(release)) {
	const first = "a01c827"
	eachRelease(t, func(r release) {
		if filepath.Base(r.dir) != first {
			check(r)
		}
	})
}

func (r release) must(err error) {
	r.Helper()
	if err != nil {
		r.Fatal(err)
	}
}

func (r release) run(stdin, args string) string {
	r.Helper()
	return succeed(r.T, stdin, strings.Fields(args)...).stdout
}

// kept returns one of the release's files. Only a new release calls write.
func (r release) kept(name string, write func() string) string {
	r.Helper()
	path := filepath.Join(r.dir, name)
	if *newRelease != "" {
		r.must(os.MkdirAll(r.dir, 0o777))
		r.must(os.WriteFile(path, []byte(write()), 0o666))
	}
	data, err := os.ReadFile(path)
	r.must(err)
	return string(data)
}

// stillHas checks that each line of one of the release's lists is in today's.
func (r release) stillHas(name string, today []string) {
	r.Helper()
	for line := range strings.Lines(r.kept(name, func() string { return strings.Join(today, "\n") + "\n" })) {
		if line = strings.TrimSpace(line); !slices.Contains(today, line) {
			r.Errorf("%s: this is gone: %s", name, line)
		}
	}
}

// soonHas is stillHas for a list that is still growing.
func (r release) soonHas(name string, today func() []string) {
	r.Helper()
	const settling, patience = 15 * time.Second, time.Minute
	want := strings.Split(strings.TrimSpace(r.kept(name, func() string {
		time.Sleep(settling)
		return strings.Join(today(), "\n") + "\n"
	})), "\n")

	got := today()
	isMissing := func(line string) bool { return !slices.Contains(got, line) }
	for began := time.Now(); slices.ContainsFunc(want, isMissing) && time.Since(began) < patience; got = today() {
		time.Sleep(50 * time.Millisecond)
	}
	r.stillHas(name, got)
}

// stillSays checks that today's JSON has all the values of the release's. It may have more keys.
func (r release) stillSays(name, today string) {
	r.Helper()
	r.holds(name, r.kept(name, func() string { return today }), today)
}

func (r release) holds(name, old, today string) {
	r.Helper()
	got := r.leaves(today)
	want := r.leaves(old)
	if len(want) == 0 {
		r.Errorf("%s is empty", name)
	}
	for path, value := range want {
		if other, ok := got[path]; !ok || !reflect.DeepEqual(other, value) {
			r.Errorf("%s: %s was %v, and is %v", name, path, value, other)
		}
	}
}

// leaves returns the plain values in a run of JSON texts, by paths such as [0].nodes[2].id.
func (r release) leaves(text string) map[string]any {
	r.Helper()
	all := map[string]any{}
	var visit func(path string, value any)
	visit = func(path string, value any) {
		switch value := value.(type) {
		case map[string]any:
			for key, member := range value {
				visit(path+"."+key, member)
			}
		case []any:
			for i, element := range value {
				visit(fmt.Sprintf("%s[%d]", path, i), element)
			}
		default:
			all[path] = value
		}
	}
	for i, decoder := 0, json.NewDecoder(strings.NewReader(text)); decoder.More(); i++ {
		var value any
		r.must(decoder.Decode(&value))
		visit(fmt.Sprintf("[%d]", i), value)
	}
	return all
}

// keys returns a line for each key in some JSON, with its type.
func (r release) keys(source, text string) []string {
	r.Helper()
	index, lines := regexp.MustCompile(`\[\d+\]`), map[string]bool{}
	for path, value := range r.leaves(text) {
		if value != nil {
			lines[fmt.Sprintf("%s: %s %T", source, index.ReplaceAllString(path, "[]")[2:], value)] = true
		}
	}
	if len(lines) == 0 {
		r.Errorf("%s gave no JSON", source)
	}
	return slices.Sorted(maps.Keys(lines))
}

// commandLines has a line for each command, and for each of its flags with the kind of value that it takes.
func commandLines() (lines []string) {
	var visit func(c *cobra.Command)
	visit = func(c *cobra.Command) {
		lines = append(lines, c.CommandPath())
		c.Flags().VisitAll(func(f *pflag.Flag) {
			takes := "VALUE"
			if f.NoOptDefVal != "" {
				takes = "(alone)"
			}
			lines = append(lines, fmt.Sprintf("%s --%s %s", c.CommandPath(), f.Name, takes))
			if f.Shorthand != "" {
				lines = append(lines, fmt.Sprintf("%s -%s %s", c.CommandPath(), f.Shorthand, takes))
			}
		})
		for _, child := range c.Commands() {
			visit(child)
		}
	}
	for _, command := range commands {
		visit(command())
	}
	return lines
}

func TestReleasedCommandsAndFlagsRemain(t *testing.T) {
	eachRelease(t, func(r release) { r.stillHas("commands.txt", commandLines()) })
}

func TestReleasedKeysAreStillPrinted(t *testing.T) {
	const lorawan, meshtastic = "40f17dbe4900020001954378762b11ff0d", "ffffffff78563412010000006308000048656c6c6f"
	const join = "00dc0000d07ed5b3701e6fedf57ceeaf00c886030af2c9"
	eachRelease(t, func(r release) {
		at := strings.NewReplacer("@", r.TempDir()+string(filepath.Separator)).Replace
		r.must(os.WriteFile(at("@keys"), []byte("49be7df1 44024241ed4ce9a68c6a8bc055233fd3 ec925802ae430ca77fd3dd73cb2cc588"), 0o600))
		coded := strings.Fields(r.run("0102\n0304\n0506\n", "encode --codec dare:1/2,2 --device 2a"))
		for _, args := range []string{
			"synth " + lorawan + " " + join + " --sync 34 --snr 10 --rate 250k -o @lorawan.sigmf",
			"synth " + meshtastic + " --sync 2b --snr 10 --rate 250k -o @meshtastic.sigmf",
			"synth " + coded[0] + " " + coded[2] + " --snr 10 --rate 250k -o @dare.sigmf",
			"replay --scene edges --frames 2 --snr 0 --edge 1 -o @a.sigmf --truth @truth",
			"replay --scene edges --frames 2 --snr 0 --edge 2 -o @b.sigmf",
			"lorabee plan --mode dense --output @book",
			"lorabee send --codebook @book --text hello --snr 20 --output @bee.sigmf",
			"mesh simulate " + meshCampus + " --duration 1h --save-plan @plan --record @mesh.sigmf --record-cycles 1",
		} {
			r.run("", at(args))
		}
		truth, err := os.ReadFile(at("@truth"))
		r.must(err)

		today := r.keys("replay --truth", string(truth))
		for _, c := range [][2]string{
			{"decode @lorawan.sigmf --keys @keys --error-map"},
			{"decode @meshtastic.sigmf"},
			{"decode @dare.sigmf --codec dare"},
			{"combine @a.sigmf @b.sigmf --sf 7 --bw 125k --error-map"},
			{"recover --codec dare", coded[0] + "\n" + coded[2]},
			{"advise", "1\n2\n4\n5\n"},
			{"rss @bee.sigmf --channel 6"},
			{"lorabee receive @bee.sigmf --codebook @book"},
			{"mesh plan " + meshCampus},
			{"mesh simulate " + meshCampus + " --duration 1h"},
			{"mesh audit @plan", r.run("", at("decode @mesh.sigmf --bw 125k --json"))},
		} {
			today = append(today, r.keys(c[0], r.run(c[1], at(c[0])+" --json"))...)
		}
		r.stillHas("keys.txt", today)
	})
}

// Some keys come only in cases that no short run meets. They must at least be left in the source.
func TestReleasedKeysAreStillDeclared(t *testing.T) {
	tag, keys := regexp.MustCompile(`json:"([^",]+)`), map[string]bool{}
	eachLiteral(t, func(_, literal string) {
		if match := tag.FindStringSubmatch(literal); match != nil {
			keys[match[1]] = true
		}
	})
	eachRelease(t, func(r release) { r.stillHas("tags.txt", slices.Sorted(maps.Keys(keys))) })
}
