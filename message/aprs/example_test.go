package aprs_test

import (
	"fmt"

	"github.com/dechirp/dechirp/message/aprs"
)

func ExampleRead() {
	p := aprs.Read([]byte(aprs.Prefix + "N0CALL-9>APLRT1,WIDE1-1:!4903.50N/07201.75W>"))
	if p != nil && p.Position != nil {
		fmt.Printf("%s is at %.4f, %.4f\n", p.Source, p.LatDeg, p.LonDeg)
	}
	// Output: N0CALL-9 is at 49.0583, -72.0292
}
