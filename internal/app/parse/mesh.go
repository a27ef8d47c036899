package parse

import (
	"errors"
	"strings"

	"github.com/dechirp/dechirp/mesh"
)

// Position reads X,Y in metres.
func Position(text string) (*mesh.Position, error) {
	east, north, _ := strings.Cut(text, ",")
	x, errX := Number(east)
	y, errY := Number(north)
	if errX != nil || errY != nil {
		return nil, errors.New("a position is metres east and north, like 120,-45")
	}
	return &mesh.Position{XM: x, YM: y}, nil
}

// Moment reads ID@TIME.
func Moment(text string) (m mesh.Moment, err error) {
	at := strings.LastIndex(text, "@")
	if at < 0 {
		return m, errors.New("give a node and a time, like 7@3d")
	}
	m.Node = text[:at]
	m.At, err = Duration(text[at+1:])
	return m, err
}

// Drift reads ID:PPM, which may end in @TIME.
func Drift(text string) (d mesh.Drift, err error) {
	at := strings.LastIndex(text, ":")
	if at < 0 {
		return d, errors.New("give a node and its clock's error in ppm, like 7:500 or 7:-80@3d")
	}
	if !strings.Contains(text[at:], "@") {
		text += "@0"
	}
	if d.Moment, err = Moment(text[at+1:]); err == nil {
		d.PPM, err = Number(strings.TrimSuffix(d.Node, "ppm"))
	}
	d.Node = text[:at]
	return d, err
}
