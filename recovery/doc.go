// Package recovery is the home of the codes that get data back from damaged and lost frames.
//
// Within a frame, package redcos corrects wrong bytes, and package ecr finds them so that several
// receivers can vote. Across frames, package dare rebuilds the data of frames that never arrived.
// They stack: a DaRe frame can be the data of either of the others.
package recovery
