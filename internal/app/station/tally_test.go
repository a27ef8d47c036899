package station

import (
	"reflect"
	"testing"

	"github.com/dechirp/dechirp/chirp"
)

func TestTallyAddsEveryCount(t *testing.T) {
	var one chirp.Stats
	fields := reflect.ValueOf(&one).Elem()
	for i := range fields.NumField() {
		fields.Field(i).SetInt(1)
	}
	var tally Tally
	tally.add(one)
	tally.add(one)
	for i := range fields.NumField() {
		if got := reflect.ValueOf(tally.Stats).Field(i).Int(); got != 2 {
			t.Errorf("%s is %d", fields.Type().Field(i).Name, got)
		}
	}
}
