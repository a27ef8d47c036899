package server

import (
	"context"

	"github.com/dechirp/dechirp/pipeline"
)

// units works out a device's units from its stored uplinks. So they hold all that has been acknowledged, and no crash can change them.
func (s *Server) units(ctx context.Context, device string) ([]unitRecord, error) {
	key, p := deviceKey(device)
	var uplinks []pipeline.Uplink
	err := scan(ctx, s.store.uplinks[p], uplinkSubject(p, key), 0, 2000, func(m stored) error {
		u, err := parseUplink(m)
		if u.Version > formatVersion {
			return err
		}
		if err == nil {
			u.Device = device
			uplinks = append(uplinks, u.Uplink)
		}
		return nil
	})

	var all []unitRecord
	for _, u := range pipeline.Units(uplinks) {
		all = append(all, newUnit(u))
	}
	return all, err
}
