# The public names. __init__.py loads each from here on first use.
from .analysis.events import error_events as error_events
from .analysis.prediction import predicted_ber as predicted_ber
from .analysis.prediction import predicted_snr as predicted_snr
from .channel import readback as readback
from .design import Design as Design
from .engines.calibration import llr_step as llr_step
from .engines.detect_file import detect_file as detect_file
from .engines.interface import Detector as Detector
from .engines.interface import detect as detect
from .errors import DesignWarning as DesignWarning
from .errors import InputError as InputError
from .errors import ToolError as ToolError
from .files.captures import read_bits as read_bits
from .files.captures import read_capture as read_capture
from .files.designs import load_design as load_design
from .files.designs import save_design as save_design
from .files.source import Source as Source
from .files.writers import readback_file as readback_file
from .files.writers import write_bits as write_bits
from .files.writers import write_capture as write_capture
from .fit.channel_fit import fit_channel as fit_channel
from .hardware.cosim.runner import simulate as simulate
from .hardware.export.deliverable import export_core as export_core
from .hardware.registers import program_zone as program_zone
from .hardware.synthesis import synthesize as synthesize
from .medium import Medium as Medium
from .paper.report import reproduce_paper as reproduce_paper
from .plots.fit import plot_fit as plot_fit
from .studies.advice import advise as advise
from .studies.ber import ber_curves as ber_curves
from .studies.loss import snr_loss as snr_loss
from .studies.wordlength.study import wordlength_study as wordlength_study
from .trellis import Trellis as Trellis

__version__: str
