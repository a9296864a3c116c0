"""OpenCV, set to one thread. Import this on first use: it is slow to load, and large."""

import cv2

# Requests already run side by side, and idle pool threads spin.
cv2.setNumThreads(1)

__all__ = ["cv2"]
