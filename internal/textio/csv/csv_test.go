package csv

import (
	"fmt"
	"strconv"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/dechirp/dechirp/internal/testaid"
)

// readAll spells a table as "header: row / row". Columns named id or note hold text.
func readAll(saved string) (string, error) {
	t, err := Open(strings.NewReader(saved))
	if err != nil {
		return "", err
	}
	defer t.Close()
	id, err := t.Column("id", "note")
	if err != nil {
		return "", err
	}
	var rows []string
	for t.Next() {
		cells := make([]string, t.Columns)
		for c := range cells {
			if cells[c] = t.Text(c); c != id {
				value, err := t.Number(c)
				if err != nil {
					return "", err
				}
				cells[c] = fmt.Sprint(value)
			}
		}
		rows = append(rows, strings.Join(cells, " "))
	}
	return strings.Join(t.Header, " ") + ": " + strings.Join(rows, " / "), t.Err()
}

func TestTablesAsSaved(t *testing.T) {
	for want, forms := range map[string][]string{
		"t rss: 0 -80.5 / 0.25 -81": {
			"t,rss\n0,-80.5\n0.25,-81\n", "\ufefft;rss\r\n0;-80,5\r\n0,25;-81", "t\trss\n0\t\u221280,5\n0,25\t-81\u00a0\n",
			"  t   rss\n  0 -80,5\n0,25   -81\n", "sep=;\nt;rss\n0;-80.5\n0.25;-81\n", "t, rss\n0, -80.5\n0.25, -81\n",
			"\"t\",\"rss\"\n\"0\",\"-80,5\"\n\"0,25\",\"-81\"\n", "# t,rss\n0,-80.5\n2.5e-1,-81\n",
			"Trace, June;;\nRate;43200;\n;;\n# note\nt;rss;\n0;-80,5;\n;;\n0,25;-81;\n;;\n;;\n",
			"t,rss\ns,dBm\n0,-80.5\nt,rss\n0.25,-81\n",
		},
		": 0 -80 / 1 -81":             {"0,-80\n1,-81\n", "My trace\n0,-80\n1,-81\n", "A trace of mine\n0 -80\n1 -81\n"},
		"rss: -80.5 / -81.25":         {"rss\n-80,5\n-81,25\n", "rss\n-80.5\n-81.25\n", "rss,,\n-80.5,,\n-81.25,,\n", "rss\n\"-80,5\"\n\"-81,25\"\n"},
		": -80 / -81.5 / -82 / -83.5": {"-80\n-81,5\n-82\n-83,5\n"},
		"a b: 1 80 / 2 81":            {"a,b\n1,80\n2,81\n"},
		"id x: Old barn 1234.5 / a\"b,\nc 2000": {
			"id,x\nOld barn,\"1,234.5\"\n\"a\"\"b,\nc\",\"2,000\"\n", "id;x\nOld barn;1.234,5\n\"a\"\"b,\nc\";2\u202f000\n",
		},
	} {
		for _, saved := range forms {
			if got, err := readAll(saved); got != want || err != nil {
				t.Errorf("%q: got %q, %v; want %q", saved, got, err, want)
			}
		}
	}
}

func TestErrorsNameTheCause(t *testing.T) {
	for saved, want := range map[string]string{
		"":                          "no rows",
		"t,rss\n":                   "no rows",
		"-80,5\n-81,5\n":            `line 1: "-80,5" may be two columns`,
		"x\ty\n1,234\t5\n":          `line 2: "1,234" in column "x" may have a decimal mark`,
		"x,y\noops,1\n2,3\n4,5\n":   `line 2: "oops" in column "x" is not a number`,
		"x,y\n1,2\n\n3,NaN\n4,5\n":  `line 4: "NaN"`,
		"x,y\n1,2\n3\n4,5\n":        `line 3: column "y" is empty`,
		"x,y\n1,5,2,5\n":            "line 2: 4 cells",
		"x,y\n1,2\n\"3,4\n":         "line 3: a quote",
		"id,x\n#1,2\nb,3\n":         "line 2: \"#1,2\" may be a row or a comment",
		"id,ID,x\nann,bob,1\nc,d,2": "two columns are named",
	} {
		if got, err := readAll(saved); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %q, %v; want %q", saved, got, err, want)
		}
	}
}

func TestAnyNumbersComeBack(t *testing.T) {
	testaid.Check(t, func(t *rapid.T) {
		style := rapid.SampledFrom([]string{",.", ";.", ";,", "\t.", "\t,", " .", " ,"}).Draw(t, "separator and mark")
		saved, want := "a"+style[:1]+"b\n", []string{}
		for i := range rapid.SampledFrom([]int{1, 2, 7, 2 * sampleLines}).Draw(t, "rows") {
			a, b := float64(i)+0.5, float64(rapid.IntRange(-1e7, 1e7).Draw(t, "b"))/1000
			saved += strings.ReplaceAll(fmt.Sprint(a)+style[:1]+strconv.FormatFloat(b, 'f', -1, 64), ".", style[1:]) + "\n"
			want = append(want, fmt.Sprint(a, b))
		}
		if got, err := readAll(saved); err != nil || got != "a b: "+strings.Join(want, " / ") {
			t.Fatalf("%q: got %q, %v", saved, got, err)
		}
	})
}

func BenchmarkRows(b *testing.B) {
	saved := "time_s,rss_dbm\n" + strings.Repeat("12.345678,-80\n", 100_000)
	b.SetBytes(int64(len(saved)))
	for b.Loop() {
		t, _ := Open(strings.NewReader(saved))
		for t.Next() {
			_, _ = t.Number(0)
			_, _ = t.Number(1)
		}
		t.Close()
	}
}
