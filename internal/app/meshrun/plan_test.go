package meshrun

import (
	"io"
	"regexp"
	"strings"
	"testing"
)

func planOf(file string) (string, error) {
	var plan strings.Builder
	err := Run{JSON: true, Stdin: strings.NewReader(file), Stdout: &plan, Log: io.Discard}.Plan("-", "", false)
	return plan.String(), err
}

func TestPlanReadsOrdinaryFiles(t *testing.T) {
	const clean = "id,x,y,role,cluster,battery\nbarn,500,0,,yard,85\nKüche,0,0,hub,,100\nsilo,510.5,0,,yard,90\n"
	want, err := planOf(clean)
	if err != nil || !strings.Contains(want, `"hub":"Küche"`) {
		t.Fatalf("the clean file gave %s, %v", want, err)
	}
	for _, change := range [][]string{
		{"role", "type", "500,0,", "500,0,thermometer"}, {"yard,90", "YARD.,90"}, {"yard,90", "ｙａｒｄ,90"}, {"85", "85%", "90", "90 %"}, {"ü", "\xfc"}, {"510.5", "510.5 m"},
	} {
		if got, err := planOf(strings.NewReplacer(change...).Replace(clean)); got != want {
			t.Errorf("%q changes the plan: %v", change, err)
		}
	}
}

func TestDoubtfulPositionsAreAskedAbout(t *testing.T) {
	for file, want := range map[string]string{
		"id;x;y\na;0;0\nb;870;0\nc;1.130;0\n":            "line 4.*thousands",
		"X,Y,Name\n5.7245,45.1885,a\n5.7275,45.1915,b\n": "degrees.*lon and lat",
		"a,45.1885,5.7245\nb,45.1915,5.7275\n":           "degrees.*lon and lat",
	} {
		if _, err := planOf(file); err == nil || !regexp.MustCompile(want).MatchString(err.Error()) {
			t.Errorf("%q gave %v", file, err)
		}
	}
}
