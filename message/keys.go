package message

import (
	"errors"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strings"
	"unicode"

	"github.com/dechirp/dechirp/internal/textio/text"
	"github.com/dechirp/dechirp/message/lorawan"
	"github.com/dechirp/dechirp/message/meshcore"
	"github.com/dechirp/dechirp/message/meshtastic"
)

// maxChannels keeps the chance small that some key opens a stranger's packet by luck.
const maxChannels = 1000

// Keys are the user's own. The zero value has none, and the public channels need none.
type Keys struct {
	// LoRaWAN has devices' sessions. It learns their counters, so copies of Keys share it.
	LoRaWAN *lorawan.Keyring
	// Meshtastic and MeshCore are tried before each network's public channels.
	Meshtastic []meshtastic.Channel
	MeshCore   []meshcore.Channel
}

// IsZero reports whether there are none.
func (k *Keys) IsZero() bool { return k.LoRaWAN == nil && len(k.Meshtastic)+len(k.MeshCore) == 0 }

// ReadKeys reads a file whose lines are in these forms, with LoRaWAN's values in hex. The sessions may also be a table
// with a header. Its errors never quote a key.
//
//	DevAddr NwkSKey [AppSKey]
//	meshtastic NAME BASE64
//	https://meshtastic.org/e/#…
//	meshcore NAME HEX
//	meshcore #NAME
func ReadKeys(r io.Reader) (keys Keys, err error) {
	var channelErr error
	sessions := func(yield func(text.Line, error) bool) {
		for line, err := range text.Lines(r) {
			isChannel := false
			if err == nil {
				isChannel, channelErr = keys.addChannels(line.Text)
			}
			if channelErr != nil {
				channelErr = fmt.Errorf("line %d: %w", line.Number, channelErr)
				return
			}
			if !isChannel && !yield(line, err) {
				return
			}
		}
	}

	keys.LoRaWAN, err = readSessions(sessions)
	switch {
	case channelErr != nil:
		return Keys{}, channelErr
	case err == nil && keys.IsZero():
		return Keys{}, errors.New("it holds no keys; give each LoRaWAN device a line with its DevAddr, NwkSKey and AppSKey, " +
			"and each channel one like 'meshtastic NAME BASE64' or 'meshcore NAME HEX'")
	}
	return keys, err
}

var shareLink = regexp.MustCompile(`(?i)\bmeshtastic\.org/[a-z]/?(\?[^#\s]*)?#[^\s"',;>)]*`)

// words splits a line at blanks, or at a spreadsheet's separators, and leaves out a comment at its end.
func words(line string) (all []string) {
	for word := range strings.FieldsFuncSeq(text.Trim(line), func(r rune) bool { return unicode.IsSpace(r) || r == ',' || r == ';' }) {
		if word == "#" || strings.HasPrefix(word, "#") && len(all) >= 2 {
			break
		}
		if word = strings.Trim(word, `"'“”`); word != "" {
			all = append(all, word)
		}
	}
	return all
}

// addChannels reports false for a line that is not about channels.
func (k *Keys) addChannels(line string) (isChannel bool, err error) {
	typed := words(line)
	if len(typed) == 0 || strings.HasPrefix(typed[0], "#") {
		return false, nil
	}
	network, link := strings.ToLower(strings.TrimSuffix(typed[0], ":")), shareLink.FindString(line)
	switch {
	case link != "":
		var channels []meshtastic.Channel
		channels, err = meshtastic.ReadLink(link)
		k.Meshtastic = append(k.Meshtastic, channels...)
	case network != "meshtastic" && network != "meshcore" || slices.ContainsFunc(typed, isSessionKey) && slices.ContainsFunc(typed, isDevAddr) && len(typed) > 3:
		return false, nil
	case network == "meshtastic":
		err = k.addMeshtastic(typed[1:])
	default:
		err = k.addMeshCore(typed[1:])
	}
	if len(k.Meshtastic)+len(k.MeshCore) > maxChannels {
		err = fmt.Errorf("there are over %d channels, which is the limit", maxChannels)
	}
	return true, err
}

// A table of sessions may have a column of names, and a device may be called Meshtastic.
func isSessionKey(word string) bool { return isHex(word, 16) }
func isDevAddr(word string) bool    { return isHex(word, 4) }

func isHex(word string, bytes int) bool {
	data, _ := text.ParseHex(word)
	return len(data) == bytes
}

// nameAndKey allows blanks in a name.
func nameAndKey(typed []string) (name, key string) {
	return strings.Join(typed[:len(typed)-1], " "), typed[len(typed)-1]
}

func (k *Keys) addMeshtastic(typed []string) error {
	if len(typed) < 2 {
		return errors.New("a Meshtastic channel needs its name and its key, as in 'meshtastic LongFast AQ=='; or give its share link")
	}
	c, err := meshtastic.ParseChannel(nameAndKey(typed))
	k.Meshtastic = append(k.Meshtastic, c)
	return err
}

func (k *Keys) addMeshCore(typed []string) error {
	if len(typed) == 1 && strings.HasPrefix(typed[0], "#") {
		// The apps make the name lower case before they derive its key, and other tools do not.
		for _, name := range slices.Compact([]string{typed[0], strings.ToLower(typed[0])}) {
			k.MeshCore = append(k.MeshCore, meshcore.Hashtag(name))
		}
		return nil
	}
	if len(typed) < 2 {
		return errors.New("a MeshCore channel needs its name and its key in hex, or a name that begins with #")
	}
	name, typedKey := nameAndKey(typed)
	key, _ := text.ParseHex(typedKey) // whose error would quote it
	c, err := meshcore.NewChannel(name, key)
	k.MeshCore = append(k.MeshCore, c)
	return err
}
