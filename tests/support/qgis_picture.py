"""Run by the system's Python: draws Europe from each layer source, into 0.png, 1.png and so on."""

import os
import sys

from qgis import core
from qgis.PyQt.QtCore import QSize

application = core.QgsApplication([], False)
application.initQgis()
for number, source in enumerate(sys.argv[1:]):
    is_vector = "typename=" in source
    layer = (
        core.QgsVectorLayer(source, "", "WFS")
        if is_vector
        else core.QgsRasterLayer(source, "", "wms")
    )
    if not layer.isValid():
        sys.exit(f"QGIS cannot open {source}: {layer.error().summary()}")
    if is_vector:  # Otherwise its colour is random.
        layer.renderer().setSymbol(core.QgsFillSymbol.createSimple({"color": "green"}))
    view = core.QgsMapSettings()
    view.setLayers([layer])
    view.setDestinationCrs(core.QgsCoordinateReferenceSystem("EPSG:3857"))
    view.setOutputSize(QSize(480, 360))
    view.setExtent(core.QgsRectangle(-1.2e6, 4.2e6, 3.6e6, 7.8e6))
    job = core.QgsMapRendererSequentialJob(view)
    job.start()
    job.waitForFinished()
    job.renderedImage().save(f"{number}.png")
os._exit(0)  # Qt may crash on its way out.
