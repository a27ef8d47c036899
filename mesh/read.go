package mesh

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"

	"github.com/dechirp/dechirp/internal/textio/text"
)

const (
	maxFileBytes   = 256 << 20
	networkVersion = 1
)

// ReadNetwork reads a network as JSON, a table of positions as CSV, or the network within a plan.
// NewPlan and Simulate check the network itself.
func ReadNetwork(r io.Reader) (Network, error) {
	data, err := readText(r)
	if err != nil {
		return Network{}, err
	}
	switch trimmed := text.Trim(string(data)); {
	case trimmed == "":
		return Network{}, errors.New("the file is empty")
	case strings.HasPrefix(trimmed, "[") && json.Valid(data):
		return Network{}, errors.New(`a network is a JSON object, such as {"hub":"1","links":[["1","2"]]}`)
	case trimmed[0] != '{' && !strings.Contains(trimmed, `"links":`):
		return readPositions(bytes.NewReader(data))
	}
	var kind struct{ Format string }
	if err := json.Unmarshal(data, &kind); err != nil {
		return Network{}, explainJSON(data, err)
	} else if kind.Format == "" {
		return parseNetwork(data)
	}
	plan, err := parsePlan(data)
	if err != nil {
		return Network{}, err
	}
	return plan.Network, nil
}

func readText(r io.Reader) ([]byte, error) {
	data, err := text.ReadAll(r, maxFileBytes)
	if errors.Is(err, text.ErrTooLarge) {
		err = fmt.Errorf("the file is over the limit of %d MiB", maxFileBytes>>20)
	}
	return data, err
}

// explainJSON names the line, and leaves Go's types out of the message.
func explainJSON(data []byte, err error) error {
	if syntax, ok := errors.AsType[*json.SyntaxError](err); ok {
		return fmt.Errorf("line %d is not valid JSON: %w", 1+bytes.Count(data[:min(int(syntax.Offset), len(data))], []byte("\n")), err)
	}
	if mismatch, ok := errors.AsType[*json.UnmarshalTypeError](err); ok {
		return fmt.Errorf("%q cannot be a JSON %s", mismatch.Field, mismatch.Value)
	}
	if key, ok := strings.CutPrefix(err.Error(), "json: unknown field "); ok {
		return fmt.Errorf("unknown key %.64s; the keys are in docs/mesh.md", key)
	}
	return err
}

func decodeStrictly(data []byte, into any) error {
	decoder := json.NewDecoder(bytes.NewReader(data))
	decoder.DisallowUnknownFields()
	return decoder.Decode(into)
}

// typedID is an id in JSON, which people write as a number too.
type typedID string

func (id *typedID) UnmarshalJSON(data []byte) error {
	var number json.Number
	switch {
	case json.Unmarshal(data, (*string)(id)) == nil:
		*id = typedID(text.Trim(string(*id)))
	case json.Unmarshal(data, &number) == nil:
		*id = typedID(number)
	default:
		return fmt.Errorf("an id is a string or a number, not %.40q", data)
	}
	return nil
}

// typedLink is ["1","2"], ["1","2",-97] or {"from":"1","to":"2","rssi_dbm":-97}.
type typedLink struct {
	From, To typedID
	RSSI     float64
	RSSIdBm  float64 `json:"rssi_dbm"`
}

func (l *typedLink) UnmarshalJSON(data []byte) error {
	// The plain form is read directly, as a dense network has a great many.
	if parts := strings.Split(string(data), `"`); len(parts) == 5 && data[0] == '[' && !bytes.Contains(data, []byte{'\\'}) &&
		text.Trim(parts[0]) == "[" && text.Trim(parts[2]) == "," && text.Trim(parts[4]) == "]" {
		l.From, l.To = typedID(text.Trim(parts[1])), typedID(text.Trim(parts[3]))
		return nil
	}
	type object typedLink
	var err error
	items := []any{&l.From, &l.To, &l.RSSI}
	if data[0] == '[' {
		err = json.Unmarshal(data, &items)
	} else {
		err = decodeStrictly(data, (*object)(l))
	}
	if err != nil || len(items) > 3 || l.From == "" || l.To == "" {
		return fmt.Errorf(`a link is ["1","2"], ["1","2",-97] or {"from":"1","to":"2","rssi_dbm":-97}, not %#.60q`, bytes.Join(bytes.Fields(data), nil))
	}
	return nil
}

// typedNode is an id alone, or an object.
type typedNode struct {
	Node
	ID typedID `json:"id"`
}

func (n *typedNode) UnmarshalJSON(data []byte) error {
	type object typedNode
	if data[0] != '{' {
		return n.ID.UnmarshalJSON(data)
	}
	return decodeStrictly(data, (*object)(n))
}

func parseNetwork(data []byte) (Network, error) {
	typed := struct {
		Version       int
		Name, Comment string
		Hub           typedID
		Nodes         []typedNode
		Links         []typedLink
		Packets       map[string]int
		Clusters      [][]typedID
		Gateway       *Position
		Settings      Settings
	}{Settings: DefaultSettings()}
	if err := decodeStrictly(data, &typed); typed.Version > networkVersion {
		return Network{}, newerError("network", typed.Version, networkVersion)
	} else if err != nil {
		return Network{}, explainJSON(data, err)
	}
	n := Network{Hub: string(typed.Hub), Gateway: typed.Gateway, Settings: typed.Settings}
	for _, node := range typed.Nodes {
		node.Node.ID = string(node.ID)
		if count, ok := typed.Packets[node.Node.ID]; ok {
			node.Packets = &count
			delete(typed.Packets, node.Node.ID)
		}
		n.Nodes = append(n.Nodes, node.Node)
	}
	for _, id := range slices.Sorted(maps.Keys(typed.Packets)) {
		n.Nodes = append(n.Nodes, Node{ID: id, Packets: new(typed.Packets[id])})
	}
	for _, l := range typed.Links {
		if l.RSSIdBm == 0 {
			l.RSSIdBm = l.RSSI
		}
		n.Links = append(n.Links, Link{string(l.From), string(l.To), l.RSSIdBm})
	}
	for _, members := range typed.Clusters {
		var ids []string
		for _, id := range members {
			ids = append(ids, string(id))
		}
		n.Clusters = append(n.Clusters, ids)
	}
	return n, nil
}

func newerError(what string, version, known int) error {
	return fmt.Errorf("the %s has version %d, and this dechirp reads up to version %d; update dechirp", what, version, known)
}
